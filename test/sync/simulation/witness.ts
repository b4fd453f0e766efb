// Checks all that one client shows against the server's history.
import { isDeepStrictEqual } from 'node:util'
import { listSubscriptions, onEvent } from 'riptide-react/core'
import { tagOf } from './history.js'
import { ALL_FIELDS, claims, effectOn } from './world.js'

const show = (value) => JSON.stringify(value)

export function createWitness(name, client, { history, fail }) {
  /** By tag, in order: the writes that must show. */
  const pending = new Map()
  const tags = new Map()
  /** By field: the latest cast that the client has shown. What was stored before it is past. */
  const floors = new Map()
  /** By field: what an accepted write of ours showed there, until something else has. */
  const landed = new Map()
  const watches = new Set()
  /** By field: every value that it has shown. */
  const shown = new Map(ALL_FIELDS.map((field) => [field.join(), new Set()]))
  /** By field: a floor that was not stored yet when the client connected again. */
  const outrun = new Map()
  let status

  const raiseFloor = (field, cast = 0) =>
    void floors.set(field.join(), Math.max(cast, floors.get(field.join()) ?? 0))

  onEvent(client, (event) => {
    if (event.type === 'write') tags.set(event.id, tagOf(event.mutation))
    const connected = event.type === 'status' && event.status === 'ready' && status !== 'ready'
    if (event.type === 'status') status = event.status
    if (connected) {
      for (const field of ALL_FIELDS) {
        const floor = floors.get(field.join())
        if (floor && history.isUnstored(field, floor)) outrun.set(field.join(), floor)
      }
    }
    if (event.type !== 'change' || event.source === 'write') return
    // Of a row that it has evicted, a client no longer knows what it has shown.
    for (const field of event.source === 'evict' ? ALL_FIELDS : []) {
      const [before, after] = [event.before, event.after].map((tree) => tree.get(field.slice(0, 2)))
      if (before && !after) shown.get(field.join()).clear()
    }
    for (const tag of event.writes.map((id) => tags.get(id))) {
      const write = pending.get(tag)
      if (!pending.delete(tag) || event.source === 'rollback') continue
      if (!history.timesStored(tag)) fail(`${name} let go of write ${tag}, which the server lacks`)
      for (const field of ALL_FIELDS.filter((field) => effectOn(write, field))) {
        landed.set(field.join(), effectOn(write, field))
        raiseFloor(field, history.castOf(tag, field))
      }
    }
  })

  function checkField(field, value) {
    const own = [...pending.values()].map((write) => effectOn(write, field)).findLast(Boolean)
    if (own) {
      if (isDeepStrictEqual(own.value, value)) return
      return fail(`${name} shows ${show(value)} at ${field}, not its pending ${show(own.value)}`)
    }
    // If the socket drops between the Elixir server's reply and its cast, what a rule added comes later.
    const last = landed.get(field.join())
    if (last && isDeepStrictEqual(last.value, value)) return
    landed.delete(field.join())
    const floor = floors.get(field.join()) ?? 0
    const cast = history.explain(field, value, floor)
    const isNew = !shown.get(field.join()).has(show(value))
    if (cast !== undefined) {
      shown.get(field.join()).add(show(value))
      return raiseFloor(field, cast)
    }
    // A documented limit: after such a reconnect, no client can tell a value that it never saw from a later one.
    const excused = isNew && outrun.get(field.join()) === floor
    // Another: our leaf looks hidden by a branch whose change was cast just before we listened.
    const hides = isNew && typeof last?.value === 'number' && typeof value === 'object'
    if (hides) landed.set(field.join(), last)
    if ((excused || hides) && history.explain(field, value, 0) !== undefined) return
    fail(`${name} went backwards: ${show(value)} at ${field} is not in the history from ${floor}`)
  }

  function check(watch) {
    watch.loaded ||= listSubscriptions(client).some(
      ({ path, range, status }) =>
        status === 'active' && show([path, range]) === show([watch.path, watch.range]),
    )
    if (!watch.loaded) return
    for (const [field, value] of claims(watch, client.get(watch.path, watch.range))) {
      checkField(field, value)
    }
  }

  return {
    watches,
    write(mutation) {
      pending.set(tagOf(mutation), mutation)
      return client.mutate(mutation)
    },
    watch(query) {
      const watch = { ...query, loaded: false }
      const stop = client.watch(query.path, () => check(watch), query.range)
      watch.stop = () => {
        watches.delete(watch)
        stop()
      }
      watches.add(watch)
    },
    checkAll() {
      watches.forEach(check)
      // A pending write shows whether or not anything watches it.
      for (const field of pending.size ? ALL_FIELDS : []) {
        if ([...pending.values()].some((write) => effectOn(write, field))) {
          checkField(field, client.get(field))
        }
      }
    },
  }
}
