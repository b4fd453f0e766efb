import type { WriteContent } from '../sync/port.js'
import type { Mutation } from '../tree/apply.js'
import type { Path } from '../tree/path.js'
import { fillTimes } from '../tree/server-time.js'

/** The steps that make a mutation, and then put the server's time at `times`. */
export const stepsFor = (mutation: Mutation, times: readonly Path[]): object[] => [
  { op: 'mutate', mutation },
  ...(times.length ? [{ op: 'server_time', paths: times }] : []),
]

/**
 * The write for a mutation that the caller owns, and made at `path`. What a plain mutation cannot
 * say, a condition or the server's time, makes a pipeline of it. `now` is the guess at that time.
 */
export function toContent(
  mutation: Mutation,
  now: number,
  path?: Path,
  ifExists = false,
): WriteContent {
  const paths = path && [path]
  const times = fillTimes(mutation.merge, now)
  if (!times.length && !ifExists) return { mutation, paths }
  const steps = stepsFor(mutation, times)
  if (ifExists) steps.unshift({ op: 'if_exists', path })
  return {
    mutation,
    paths,
    steps,
    needs: ifExists ? 'if_exists' : 'server_time',
    requires: ifExists ? paths : undefined,
    times: times.length ? times : undefined,
  }
}
