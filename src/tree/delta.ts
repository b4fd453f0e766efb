import { below, isEqual, keysOfBoth, put, read } from './record.js'

/** What happened to one key. */
export interface DeltaChange {
  action: 'added' | 'modified' | 'removed'
  oldValue?: unknown
  value?: unknown
}

/** The changes between two objects, by top-level key. */
export type Delta = Record<string, DeltaChange>

/** What the default formatter makes of a delta. */
export type FormattedDelta<Metadata> = Metadata & { changes: (DeltaChange & { key: string })[] }

function calculate(old: object | undefined, next: object | undefined): Delta {
  const delta: Delta = {}
  for (const key of keysOfBoth(old, next)) {
    const oldValue = below(old, key)
    const value = below(next, key)
    if (isEqual(oldValue, value)) continue
    if (oldValue === undefined) put(delta, key, { action: 'added', value })
    else if (value === undefined) put(delta, key, { action: 'removed', oldValue })
    else put(delta, key, { action: 'modified', oldValue, value })
  }
  return delta
}

function merge(deltas: Iterable<Delta>): Delta {
  const merged: Delta = {}
  for (const delta of deltas) {
    for (const [key, change] of Object.entries(delta)) {
      const earlier = read(merged, key) as DeltaChange | undefined
      if (earlier?.action === 'removed' && change.action !== 'removed') continue
      const twice = earlier?.action === 'modified' && change.action === 'modified'
      put(merged, key, twice ? { ...change, oldValue: earlier.oldValue } : { ...change })
    }
  }
  return merged
}

function format<Metadata extends object>(delta: Delta, metadata: Metadata): FormattedDelta<Metadata>
function format<Metadata, Result>(
  delta: Delta,
  metadata: Metadata,
  formatter: (delta: Delta, metadata: Metadata) => Result,
): Result
function format(
  delta: Delta,
  metadata: object,
  formatter?: (delta: Delta, metadata: object) => unknown,
): unknown {
  if (formatter) return formatter(delta, metadata)
  return { ...metadata, changes: Object.entries(delta).map(([key, rest]) => ({ key, ...rest })) }
}

/** Key-by-key differences between objects. */
export const Delta = {
  /** The keys that `next` adds, modifies and removes. */
  calculate,
  /** One delta for many. A removal wins; modifications keep the first old and the last new value. */
  merge,
  /** The metadata with a list of `changes`, or whatever `formatter` makes of the two. */
  format,
}
