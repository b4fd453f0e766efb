'use client'
// React cleans effects up at an unmount, but also in a hidden <Activity> and at a Fast Refresh, where
// it keeps the state. What a hook has started here ends only with the component.
import * as React from 'react'

type Subscribe = (wake: () => void) => () => void

/** Before `<Activity>`, React could skip the clean-up of an insertion effect, so none is relied on. */
const canHide = (): boolean => 'Activity' in React

/** A subscription that starts when its component first shows, and ends when that unmounts. */
export class Lifetime {
  /** For its effects. A new list in each render would be kept until the next. */
  readonly deps: readonly unknown[] = [this]
  private mounted = false
  private shown = false
  private wake: (() => void) | undefined = undefined
  private stop: (() => void) | undefined = undefined

  constructor(private readonly start: Subscribe) {}

  /** For an insertion effect, the one kind that hiding leaves alone. */
  readonly mount = (): (() => void) => {
    this.mounted = canHide()
    return () => {
      this.mounted = false
      // Stopping may wake other components, which an insertion effect must not do.
      if (!this.shown) void Promise.resolve().then(() => this.stopIfGone())
    }
  }

  /** For a passive effect. */
  readonly show = (wake?: () => void): (() => void) => {
    this.shown = true
    this.wake = wake
    this.stop ??= this.start(() => this.wake?.())
    return () => {
      this.shown = false
      this.stopIfGone()
    }
  }

  private stopIfGone(): void {
    const { stop } = this
    if (this.mounted || this.shown) return
    this.stop = undefined
    stop?.()
  }
}

/** Like `useMemo`, but a Fast Refresh does not make the value anew. */
export function useKept<Value>(make: () => Value, deps: readonly unknown[]): Value {
  const [committed] = React.useState<{ deps?: readonly unknown[]; value?: Value }>({})
  const value = React.useMemo(
    () => (committed.deps?.every((dep, at) => dep === deps[at]) ? committed.value! : make()),
    // eslint-disable-next-line react-hooks/exhaustive-deps, react-hooks/use-memo -- the caller lists them
    deps,
  )
  React.useInsertionEffect(() => void Object.assign(committed, { deps, value }))
  return value
}

/** Like `useEffect`, but it is cleaned up only at an unmount, or when `deps` change. */
export function useWhileMounted(start: () => () => void, deps: readonly unknown[]): void {
  const lifetime = useKept(() => new Lifetime(start), deps)
  React.useInsertionEffect(() => lifetime.mount(), [lifetime])
  React.useEffect(() => lifetime.show(), [lifetime])
}
