// A connection's state as JSON, so that a later process can run the rules in its name.
import { isRecord, put, type Tree } from '../../tree/record.js'

// A field may lead into a socket or a pool, and from there to the whole heap.
const MOST_VALUES = 20_000
const MOST_LEVELS = 16

/** JSON for a state. Sets, maps, dates and bigints are tagged; functions and circles are left out. */
export function saveState(state: object): unknown {
  let left = 0
  const parents: unknown[] = []

  function save(value: unknown): unknown {
    if (parents.length === 1) left = MOST_VALUES
    if (typeof value === 'bigint') return { $: 'bigint', value: String(value) }
    if (typeof value === 'number' && !isFinite(value)) return { $: 'number', value: String(value) }
    if (typeof value === 'function' || typeof value === 'symbol') return undefined
    if (typeof value !== 'object' || !value) return value
    if (value instanceof Date) return { $: 'date', value: save(value.getTime()) }
    if (left < 0 || parents.length > MOST_LEVELS || parents.includes(value)) return undefined
    parents.push(value)
    try {
      return saveObject(value)
    } catch {
      // A getter or a `toJSON` threw.
      return undefined
    } finally {
      parents.pop()
    }
  }

  function saveObject(value: object): unknown {
    const each = (items: Iterable<unknown>): unknown[] =>
      Array.from(items, (item) => (left--, save(item)))
    if (Array.isArray(value)) return each(value)
    if (value instanceof Set) return { $: 'set', value: each(value) }
    if (value instanceof Map) return { $: 'map', value: each(value) }
    const { toJSON } = value as Tree
    if (typeof toJSON === 'function') return save(toJSON.call(value))
    const fields: Tree = {}
    for (const [key, field] of Object.entries(value)) put(fields, key, (left--, save(field)))
    return Object.hasOwn(fields, '$') ? { $: 'object', value: fields } : fields
  }

  return save(state)
}

const restoreFields = (fields: Tree): Tree =>
  Object.fromEntries(Object.entries(fields).map(([key, field]) => [key, restoreState(field)]))

/** The value that `saveState` made JSON of. An instance of a class comes back as its fields. */
export function restoreState(saved: unknown): unknown {
  if (Array.isArray(saved)) return saved.map(restoreState)
  if (!isRecord(saved)) return saved
  const { $: tag, value } = saved
  if (tag === 'bigint') return BigInt(value as string)
  if (tag === 'number') return Number(value)
  if (tag === 'date') return new Date(restoreState(value) as number)
  if (tag === 'set') return new Set(restoreState(value) as unknown[])
  if (tag === 'map') return new Map((restoreState(value) as [unknown, unknown][]).filter(Boolean))
  return restoreFields(tag === 'object' ? (value as Tree) : saved)
}
