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

  const raiseFloor = (field, cast = 0) =>
    void floors.set(field.join(), Math.max(cast, floors.get(field.join()) ?? 0))

  onEvent(client, (event) => {
    if (event.type === 'write') tags.set(event.id, tagOf(event.mutation))
    if (event.type !== 'change' || event.source === 'write') return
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
    if (cast !== undefined) return raiseFloor(field, cast)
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
