// An increment shows twice if the confirmed tree comes to include it while it is still pending.
// Where that may be so, it is muted: it adds nothing until the server's answer says what is true.
import type { Engine } from '../store/engine.js'
import type { Write } from '../store/outbox.js'
import type { Commit } from '../store/replica.js'
import { nodeAt } from '../tree/node.js'
import { formatPath, type Path } from '../tree/path.js'
import { append } from './restore.js'

type Increment = NonNullable<Write['increments']>[number]

const counterAt = (root: unknown, path: Path): number | null => {
  const value = nodeAt(root, path)
  return typeof value === 'number' ? value : null
}

/** The confirmed values of the counters that a write adds to. */
export const countersOf = (
  { replica }: Engine,
  { increments }: Pick<Write, 'increments'>,
): (number | null)[] | undefined =>
  increments?.map(({ path }) => counterAt(replica.confirmed, path))

/** Picks the increments whose counters are no longer at the values known not to include them. */
export const hasMoved =
  ({ replica }: Engine, counters: unknown[] | undefined) =>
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

/** Mutes the picked increments of a write. Returns whether there were any. */
export function mute(write: Write, picked: (increment: Increment, at: number) => boolean): boolean {
  const increments = write.increments?.map((one, at) =>
    one.by && picked(one, at) ? { ...one, by: 0 } : one,
  )
  const changed = !!increments?.some((one, at) => one !== write.increments![at])
  if (changed) Object.assign(write, { increments })
  return changed
}

/** Shows the queue afresh, after some of its writes were muted. */
export const showMuted = (engine: Engine): void => append(engine, [...engine.outbox.writes])
