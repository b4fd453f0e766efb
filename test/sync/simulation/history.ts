// What the server did, field by field. The Elixir server casts a write before it stores it, so a
// write takes a span of time, and two writes whose spans overlap have no order.
import { isDeepStrictEqual } from 'node:util'
import { ALL_FIELDS, effectOn, TABLES } from './world.js'

export const tagOf = (mutation) => Number(Object.keys(mutation.merge.log ?? {})[0])

export function followHistory(server, log) {
  const tables = () => Object.fromEntries(TABLES.map((table) => [table, server.read([table])]))
  const valueIn = (tree, [table, row, key]) => tree[table]?.[row]?.[key]
  const first = tables()
  /** By field, in the order of casts: each write's span, and the values that it can stand for. */
  const versions = new Map(
    ALL_FIELDS.map((field) => [
      field.join(),
      [{ cast: 0, stored: 0, values: [valueIn(first, field)] }],
    ]),
  )
  const unstored = new Map()
  const stores = new Map()
  let clock = 0
  let overtaken = 0

  function onCast(mutation) {
    const [tag, cast] = [tagOf(mutation), ++clock]
    const made = ALL_FIELDS.filter((field) => effectOn(mutation, field)).map((field) => {
      const version = {
        tag,
        cast,
        stored: Infinity,
        values: [structuredClone(effectOn(mutation, field).value)],
      }
      // On the Elixir server a branch hides a leaf that is merged over it, and so is not past.
      const met = server.read(field)
      const isLeaf = typeof version.values[0] === 'number'
      const deletes = field.reduce(
        (marks, key) => (marks === 1 ? 1 : marks?.[key]),
        mutation.delete,
      )
      if (server.onCast && isLeaf && typeof met === 'object' && deletes !== 1)
        version.values.push(met)
      versions.get(field.join()).push(version)
      return [field, version]
    })
    unstored.set(mutation, made)
    log(`cast at ${cast}: ${JSON.stringify(mutation)}`)
  }

  server.onCast?.(onCast)
  server.onCommit((mutation) => {
    if (!unstored.has(mutation)) onCast(mutation)
    if (unstored.keys().next().value !== mutation) overtaken++
    const [tag, stored] = [tagOf(mutation), ++clock]
    for (const [field, version] of unstored.get(mutation)) {
      version.stored = stored
      // Not always what was written: a branch hides a leaf, and a delete can miss a new row.
      version.values.push(server.read(field))
    }
    unstored.delete(mutation)
    stores.set(tag, (stores.get(tag) ?? 0) + 1)
    log(`stored at ${stored}: ${tag}`)
  })

  return {
    tables,
    timesStored: (tag) => stores.get(tag) ?? 0,
    /** How many writes were stored ahead of one that was cast before them. */
    overtaken: () => overtaken,
    /** When a write to a field was first cast, if it was. */
    castOf: (tag, field) => versions.get(field.join()).find((version) => version.tag === tag)?.cast,
    isUnstored: (field, cast) =>
      versions.get(field.join()).some((one) => one.cast === cast && one.stored === Infinity),
    /** The earliest cast that explains a value, among the writes not yet stored before `floor`. */
    explain: (field, value, floor) =>
      versions
        .get(field.join())
        .find(
          ({ stored, values }) =>
            stored >= floor && values.some((one) => isDeepStrictEqual(one, value)),
        )?.cast,
  }
}
