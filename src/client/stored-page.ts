import { endOfReply } from '../store/snapshot.js'
import type { Port, Query } from '../sync/port.js'
import { keysOf, nodeAt } from '../tree/node.js'
import { inBounds } from '../tree/range.js'

/** The key up to which the known ranges of a branch follow on from `start` without a gap. */
function reachOf(ranges: readonly Query[], start: string): string | undefined {
  const next = ranges.find(({ range, end }) => inBounds(start, range?.min, end))
  if (!next) return start
  return next.end === undefined ? undefined : reachOf(ranges, next.end)
}

/**
 * Makes a page known, as stale, from the other ranges of its branch. What an earlier visit left is
 * seldom the very same query: its pages have been pinned since, or had another size.
 */
export function seedFromOthers(port: Port, { path, range }: Query): void {
  const { min, max, limit } = range!
  const known = [...(port.queries.byPath.at(path)?.items ?? [])].filter((query) => query.known)
  const reach = reachOf(known, min ?? '')
  const stored = { min, limit, max: reach !== undefined && inBounds(reach, '', max) ? reach : max }
  const node = nodeAt(port.replica.confirmed, path)
  const end = endOfReply(node, stored)
  // Short of the list's end, a page's last row only tells where the next one starts.
  if (end !== max && keysOf(node, stored).length < 2) return
  port.seed([{ path, range, end, node }], (query) => query.known)()
}
