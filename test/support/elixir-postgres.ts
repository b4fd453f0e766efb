// The PostgreSQL store: a row's id is one text, in which each key is followed by ×.
import { isUtf8 } from 'node:buffer'
import { comparePaths, isMap, refusal, toBytes, type Leaf } from './elixir-maps.js'
import { endsOf, SortedRows, type Store } from './elixir-store.js'

const JOINT = '×'

const toText = (path: string[]) => path.join(JOINT) + JOINT

/** The start of the real error's body. The rest names the database's source lines and session. */
export const postgresError = (code: string) =>
  refusal(`%Postgrex.Error{message: nil, postgres: %{code: :${code}, severity: "ERROR"}}`)

/** A statement's parameter must be UTF-8, without a NUL. */
function toParameter(bytes: string) {
  if (!bytes.includes('\0') && isUtf8(Buffer.from(bytes, 'latin1'))) return bytes
  throw postgresError('character_not_in_repertoire')
}

function holdsNul(value: unknown): boolean {
  if (Array.isArray(value)) return value.some(holdsNul)
  if (isMap(value)) return holdsNul(Object.entries(value))
  return typeof value === 'string' && value.includes('\0')
}

/** SQL's `LIKE`: `_` is any one character, `%` any run of them, and `\` makes the next one plain. */
function like(pattern: string) {
  const source = pattern.replace(/\\?./gsu, (part) => {
    if (part === '_') return '.'
    if (part === '%') return '.*'
    return `\\u{${[...part].at(-1)!.codePointAt(0)!.toString(16)}}`
  })
  return new RegExp(`^${source}$`, 'su')
}

export function createPostgresStore(): Store {
  const rows = new SortedRows()
  const joint = toBytes(JOINT)
  /** By id: the number of the insert that made the row. An update leaves it. */
  const births = new Map<string, number>()
  let inserts = 0

  /** As in READ COMMITTED, a delete does not see the rows that were inserted after it began. */
  function write(deletes: string[][], merges: Leaf[], seen = inserts) {
    for (const path of deletes) toParameter(toBytes(toText(path)))
    // The statement names the last leaf first, and its first fault is the one reported.
    const leaves = merges.toSorted(([a], [b]) => comparePaths(b, a))
    const ids = leaves.map(([path, value]) => {
      const id = toParameter(toBytes(toText(path)))
      if (holdsNul(value)) throw postgresError('untranslatable_character')
      return id
    })
    if (new Set(ids).size < ids.length) throw postgresError('cardinality_violation')

    for (const pattern of deletes.map((path) => like(`${toText(path)}%`))) {
      rows.removeWhere(
        ([id]) => births.get(id!)! <= seen && pattern.test(Buffer.from(id!, 'latin1').toString()),
      )
    }
    leaves.forEach(([path, value], at) => {
      const id = ids[at]!
      if (!rows.has([id])) births.set(id, ++inserts)
      rows.put([id], [toText(path).split(JOINT).filter(Boolean), value])
    })
  }

  return {
    all: () => rows.all(),
    scan(path, bounds) {
      const ends = endsOf(path.join(JOINT), bounds)
      const [from, to] = ends.map((end) => toParameter(end.join(joint) + joint))
      return rows.between([from!], [to!])
    },
    write,
    begin() {
      const seen = inserts
      return (deletes, merges) => write(deletes, merges, seen)
    },
  }
}
