// The paged lists that asked to keep their pages across a remount.
import type { Port } from '../sync/port.js'
import type { Range } from '../tree/range.js'
import type { PagerTarget } from './paging.js'

/** The most lists that a client keeps. Their rows are never evicted, so the number is small. */
const CAPACITY = 10

interface Keepable {
  readonly target: PagerTarget
}

interface Kept {
  pager: Keepable
  holds: (() => void)[]
}

/** Each client's lists, the one that was used longest ago first. */
const lists = /* @__PURE__ */ new WeakMap<Port, Map<string, Kept>>()

function drop(all: Map<string, Kept>, key: string): void {
  const kept = all.get(key)
  all.delete(key)
  for (const letGo of kept?.holds ?? []) letGo()
}

function listsOf(port: Port): Map<string, Kept> {
  if (!lists.has(port)) {
    const all = new Map<string, Kept>()
    lists.set(port, all)
    port.events.userChange.add(() => [...all.keys()].forEach((key) => drop(all, key)))
  }
  return lists.get(port)!
}

/** The pager that last read the same list, if that is kept. It may still be mounted. */
export const formerPager = (port: Port, target: PagerTarget): unknown =>
  lists.get(port)?.get(JSON.stringify(target))?.pager

/** Makes a pager the one to start from, and keeps the rows of `ranges` without a subscription. */
export function keepPager(port: Port, pager: Keepable, ranges: (Range | undefined)[]): void {
  const { target } = pager
  if (!target.keep) return
  const all = listsOf(port)
  const key = JSON.stringify(target)
  const holds = ranges.flatMap((range) => {
    const { known, error } = port.queries.peek(target.path, range)
    // A failure lasts as long as its query is held, and the next mount is to ask afresh.
    return known && !error ? [port.hold(target.path, range, false)[1]] : []
  })
  drop(all, key)
  all.set(key, { pager, holds })
  if (all.size > CAPACITY) drop(all, all.keys().next().value!)
}
