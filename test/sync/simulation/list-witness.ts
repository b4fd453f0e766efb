// Holds all that one list shows to a plain filter and sort of the server's history.
import { isDeepStrictEqual } from 'node:util'
import { Mutation } from 'riptide-react/core'
import { planList } from '../../../src/client/list-options.js'
import { ListReader } from '../../../src/client/list.js'
import { queryKey } from '../../../src/store/region.js'
import { child, keysOf } from '../../../src/tree/node.js'
import { filterAndSort } from '../../support/list-model.js'

const show = (value) => JSON.stringify(value)

/** Whether a result is exactly the first of some rows. */
const isExactly = ({ data, count, hasMore }, all, limit = Infinity) =>
  isDeepStrictEqual([data, count, hasMore], [all.slice(0, limit), all.length, all.length > limit])

/**
 * Whether a window under pending writes tells no lie. A written row that the server has not sent may be
 * missing, or shown from an older copy, and may put the count off by one. The rest is exact, with no gap.
 */
function isPartOf({ data, count }, all, unsure, options) {
  const certain = all.filter(([key]) => !unsure.has(key))
  const guessed = data.filter(([key]) => unsure.has(key))
  const rows = filterAndSort(Object.fromEntries([...certain, ...guessed]), options)
  return (
    isDeepStrictEqual(data, rows.slice(0, data.length)) &&
    Math.abs(count - all.length) <= unsure.size
  )
}

/** Reads a list as `useList` does, so that its options can change. */
export function watchListed({ name, client }, options, { versions, counts, fail, exact }) {
  const { port } = client
  let plan = planList(['t'], options)
  const reader = new ListReader(port, plan.target)
  /** The earliest version that it may still show. */
  let floor = 0
  /** A documented limit: with no row loaded, an edit of one cannot be told from a new row. */
  const guessed = new Set()
  /** Whether it has shown rows under its present options. */
  let hasLoaded = false
  const complain = (problem, { data, count }) =>
    fail(`${name}'s list ${show(options)} ${problem}: ${show(data)} of ${count}`)

  /** What its subscriber was last led to read. */
  let heard

  function check() {
    const result = (heard = reader.read(plan))
    const { data, count, isStale } = result
    if (count === undefined) return hasLoaded && complain('lost its rows', result)
    hasLoaded = true
    if (!isDeepStrictEqual(data, filterAndSort(Object.fromEntries(data), options))) {
      return complain('is not filtered and sorted', result)
    }
    if (!exact) return
    const { window } = reader.feed.read(plan)
    const writes = [...port.replica.pending.writes.keys()].map(({ mutation }) => mutation)
    const named = new Set(writes.flatMap((one) => Object.keys({ ...one.merge.t, ...one.delete.t })))
    const wipes = writes.some((one) => one.delete.t === 1)
    const unsure = new Set([...named].filter((key) => !window?.listed.keys.has(key)))
    // An edit of a row that is known to be gone shows as it would be stored.
    const mayBeGone = (key) =>
      named.has(key) &&
      (writes.some((one) => one.delete.t) || versions.some((rows) => !rows?.[key]))
    const isLoaded = (key) => port.queries.covering(['t', key]).some((query) => query.known)
    const confirmed = keysOf(child(port.replica.confirmed, 't'))
    if (!confirmed.some(isLoaded)) for (const key of named) guessed.add(key)
    // A query of one field may be ahead of a stale window.
    const isOvertaken = (key) => isStale && port.queries.byKey.get(queryKey(['t', key, 'n']))?.known
    const isFragment = ([key, row]) =>
      Object.keys(row).length < 3 && !mayBeGone(key) && !guessed.has(key) && !isOvertaken(key)
    if (window && data.some(isFragment)) {
      return complain('shows a fragment', result)
    }
    if (isStale) return
    const explains = (rows) => {
      const all = filterAndSort(writes.reduce(Mutation.apply, { t: rows }).t ?? {}, options)
      return window && writes.length && !wipes
        ? isPartOf(result, all, unsure, options)
        : isExactly(result, all, options.limit)
    }
    const version = versions.findIndex((rows, at) => at >= floor && explains(rows))
    if (version < 0) return complain(`is in no version from ${floor}`, result)
    floor = version
    counts.checked++
    if (window) counts[writes.length ? 'pending' : 'windows']++
  }

  reader.feed.ask(plan)
  return {
    stop: reader.subscribe(check),
    /** A change that wakes nobody never reaches the screen. Only a guess may go unheard. */
    checkWoken() {
      const before = heard
      check()
      if (!before || before === heard || heard.count === undefined) return
      if (!before.isStale || !heard.isStale) complain('changed without a wake', heard)
    },
    options: () => options,
    refetch: () => reader.read(plan).refetch(),
    ask(changes) {
      const before = reader.read(plan)
      const next = planList(['t'], (options = { ...options, ...changes }))
      plan = changes.where ? next : { ...next, criteria: plan.criteria }
      const after = reader.read(plan)
      if (changes.where) hasLoaded = false
      if (!changes.where && before.count !== undefined && after.count === undefined) {
        complain('lost its rows to a new limit', after)
      }
      reader.feed.ask(plan)
      heard = undefined
      return options
    },
    checkSettled(branch = {}) {
      const result = heard ?? reader.read(plan)
      if (result.isStale || !isExactly(result, filterAndSort(branch, options), options.limit)) {
        complain('did not converge', result)
      }
    },
  }
}
