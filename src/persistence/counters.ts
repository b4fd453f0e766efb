// An increment shows twice if the confirmed tree comes to include it while it is still pending.
// Where that may be so, it is muted: it adds nothing until the server's answer says what is true.
import type { Commit } from '../store/replica.js'
import type { Port, Write } from '../sync/port.js'
import { nodeAt } from '../tree/node.js'
import { formatPath, type Path } from '../tree/path.js'

type Increment = NonNullable<Write['increments']>[number]

const counterAt = (root: unknown, path: Path): number | null => {
  const value = nodeAt(root, path)
  return typeof value === 'number' ? value : null
}

/** The confirmed values of the counters that a write adds to. */
export const countersOf = (
  { replica }: Port,
  { increments }: Pick<Write, 'increments'>,
): (number | null)[] | undefined =>
  increments?.map(({ path }) => counterAt(replica.confirmed, path))

/** Picks the increments whose counters are no longer at the values known not to include them. */
export const hasMoved =
  ({ replica }: Port, counters: unknown[] | undefined) =>
  ({ path }: Increment, at: number): boolean => {
    const now = counterAt(replica.confirmed, path)
    return now !== null && now !== counters?.[at]
  }

/** Picks the increments of counters that an answer has moved by more than its own write adds. */
export function hasJumped({ writes, before, after }: Commit): ((one: Increment) => boolean) | void {
  const jumped = (writes?.[0]?.increments ?? []).flatMap(({ path, by }) =>
    counterAt(after.confirmed, path) === (counterAt(before.confirmed, path) ?? 0) + by
      ? []
      : formatPath(path),
  )
  if (jumped.length) return ({ path }) => jumped.includes(formatPath(path))
}

/** A write's increments with the picked ones muted, or undefined if that changes none. */
export function muted(
  write: Pick<Write, 'increments'>,
  picked: (increment: Increment, at: number) => boolean,
): Increment[] | undefined {
  const increments = write.increments?.map((one, at) =>
    one.by && picked(one, at) ? { ...one, by: 0 } : one,
  )
  return increments?.some((one, at) => one !== write.increments![at]) ? increments : undefined
}
