// The panel shares its thread with the app. So only the control that the user works renders at once:
// all else is a transition, which React renders in slices between the app's own tasks.
import { startTransition, useEffect, useLayoutEffect, useRef, useState } from 'react'
import { flushSync } from 'react-dom'
import type { StoreApi } from 'zustand/vanilla'
import type { Session } from '../record/session.js'

/** Ages and countdowns move this often while there is no news. */
const CLOCK_MS = 500
/** After a render, the panel rests this many times as long as that took, up to `CLOCK_MS`. */
const REST = 3

const PRESSES = ['keydown', 'click']

/** Renders when the session has news, and gives the time of that render. */
export function useTick(session: Session): { now: number } {
  const [tick, setTick] = useState(() => ({ now: Date.now() }))
  const restUntil = useRef(0)
  useEffect(() => {
    const now = Date.now()
    restUntil.current = now + Math.min((now - tick.now) * REST, CLOCK_MS)
  }, [tick])
  useEffect(() => {
    let timer: ReturnType<typeof setTimeout>
    function hear(urgent: boolean): void {
      const now = Date.now()
      const rest = urgent ? 0 : Math.min(restUntil.current - now, CLOCK_MS)
      clearTimeout(timer)
      timer = setTimeout(hear, rest > 0 ? rest : CLOCK_MS, false)
      if (rest <= 0) startTransition(() => setTick({ now }))
    }
    timer = setTimeout(hear, 0, false)
    const stop = session.subscribe(hear)
    return () => {
      stop()
      clearTimeout(timer)
    }
  }, [session])
  return tick
}

/**
 * A store's state, followed in transitions. A key or a button acts on what came before it, so one
 * that is pressed before that has rendered renders it first. Typing in a field does not need to, and
 * a key that is held down goes at the pace of the renders.
 */
export function useFollowed<State>(store: StoreApi<State>, root: EventTarget): State {
  const [seen, setSeen] = useState(() => ({ store, state: store.getState() }))
  const state = seen.store === store ? seen.state : store.getState()
  const shown = useRef(state)
  useLayoutEffect(() => {
    shown.current = state
  })
  useLayoutEffect(() => {
    const take = (): void => setSeen({ store, state: store.getState() })
    function catchUp(event: Event): void {
      const { type, target, repeat } = event as KeyboardEvent
      if (repeat || shown.current === store.getState()) return
      const acts = type === 'click' ? '.button, .tool' : ':not(input)'
      const control = (target as Element).closest('button') ?? (target as Element)
      if (control.matches(acts)) flushSync(take)
    }
    if (shown.current !== store.getState()) startTransition(take)
    const stop = store.subscribe(() => startTransition(take))
    for (const type of PRESSES) root.addEventListener(type, catchUp, true)
    return () => {
      stop()
      for (const type of PRESSES) root.removeEventListener(type, catchUp, true)
    }
  }, [store, root])
  return state
}

/** For a controlled input: shows the user's choice at once, and holds it until the panel has it. */
export function useEcho<Value>(
  value: Value,
  onChange: (value: Value) => void,
): [Value, (value: Value) => void] {
  const [echo, setEcho] = useState<{ value: Value }>()
  function choose(next: Value): void {
    setEcho({ value: next })
    startTransition(() => {
      onChange(next)
      setEcho(undefined)
    })
  }
  return [echo ? echo.value : value, choose]
}
