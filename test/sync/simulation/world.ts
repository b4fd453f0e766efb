// The data that the simulation plays with, and its random writes and subscriptions.

export const TABLES = ['t0', 't1']
/** In byte order. PostgreSQL has them in another: a-b, a_b, abc, ab, a, b_1, bő. */
export const ROWS = ['a', 'a-b', 'a_b', 'ab', 'abc', 'b_1', 'bő']
/** `a` is a leaf, `b` a leaf or a branch, and `s` is what a server rule adds to a write of `a`. */
export const FIELDS = ['a', 'b', 's']
export const ALL_FIELDS = TABLES.flatMap((t) => ROWS.flatMap((r) => FIELDS.map((f) => [t, r, f])))

/**
 * Whether a write needs a delete that also reaches another row. A client can spare only the rows that
 * it has loaded, so the simulation makes none. A leaf in `b` needs a delete of the branch there.
 */
function takesSibling(write, store) {
  const rowsOf = (half) => Object.values(half ?? {})
  if (store === 'memory') return rowsOf(write.delete).some((rows) => rows.a === 1 || rows.ab === 1)
  if (store !== 'postgres') return false
  return (
    rowsOf(write.delete).some((rows) => rows.a_b) || rowsOf(write.merge).some((rows) => rows.a_b?.b)
  )
}

/**
 * A write whose values are its own tag, so that any value names the write that made it. It also
 * leaves its tag under `log`, by which the server's applications of it are counted.
 */
export function randomWrite({ pick, int, chance }, tag: number, store) {
  const [table, row] = [pick(TABLES), pick(ROWS)]
  const inRow = (value) => ({ [table]: { [row]: value } })
  const b = chance(0.5) ? tag : { x: tag }
  const kinds = [
    { merge: inRow({ a: tag }) },
    { merge: inRow({ a: tag }) },
    { merge: inRow({ b }) },
    { merge: { t0: { [row]: { a: tag } }, t1: { [pick(ROWS)]: { b } } } },
    { merge: inRow(chance(0.5) ? { a: tag } : { b }), delete: inRow(1) },
    { merge: inRow({ a: tag }), delete: inRow({ a: 1 }) },
    { delete: inRow(1) },
    { delete: inRow({ [pick(['a', 'b'])]: 1 }) },
  ]
  // The Elixir server does not tell a row's subscriber that its table was deleted: a documented limit.
  const wipes = !store && chance(0.04)
  const safe = kinds.filter((kind) => !takesSibling(kind, store))
  const write = wipes ? { delete: { [table]: 1 } } : safe[int(safe.length)]
  return { merge: { ...write.merge, log: { [tag]: 1 } }, delete: write.delete ?? {} }
}

/** A table, a window on one, a row or a field. */
export function randomQuery({ pick, int }) {
  const [table, row] = [pick(TABLES), pick(ROWS)]
  return pick([
    { path: [table] },
    { path: [table], range: { limit: 1 + int(3) } },
    { path: [table], range: { min: row, limit: 1 + int(3) } },
    { path: [table], range: { min: pick(ROWS), max: pick([row, 'b']) } },
    { path: [table, row] },
    { path: [table, row] },
    { path: [table, row, 'a'] },
  ])
}

/** What a write leaves in a field, in a box; nothing if it does not touch the field. */
export function effectOn(write, [table, row, field]) {
  const value = write.merge[table]?.[row]?.[field]
  const marks = write.delete[table]
  const deleted = marks === 1 || marks?.[row] === 1 || marks?.[row]?.[field] === 1
  return value !== undefined || deleted ? { value } : undefined
}

/** What a query shows of a plain tree. */
export function expected(tree, { path, range }) {
  const value = path.reduce((node, key) => node?.[key], tree)
  if (!range) return value
  const { min = '', max = '~', limit } = range
  const keys = Object.keys(value ?? {}).filter((key) => key >= min && key < max)
  const entries = keys
    .sort()
    .slice(0, limit)
    .map((key) => [key, value[key]])
  return entries.length ? Object.fromEntries(entries) : undefined
}

/** The fields about which a query's value makes a claim, each with what it claims. */
export function claims({ path, range }, value) {
  const [table, row, field] = path
  if (field) return [[path, value]]
  const { min = '', max = '~', limit } = range ?? {}
  // A limited window says nothing of what follows its last row.
  const last = limit
    ? (Object.keys(value ?? {})
        .sort()
        .at(-1) ?? '')
    : '~'
  const rows = row ? [row] : ROWS.filter((key) => key >= min && key < max && key <= last)
  return rows.flatMap((key) =>
    FIELDS.map((name) => [[table, key, name], (row ? value : value?.[key])?.[name]]),
  )
}
