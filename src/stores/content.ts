import type { WriteContent } from '../sync/port.js'
import type { Mutation } from '../tree/apply.js'
import { asMutation, type Edit } from '../tree/edit.js'
import type { Path } from '../tree/path.js'
import { fillTimes, timesIn } from '../tree/server-time.js'

/** The steps that make a mutation, and then put the server's time at `times`. */
export const stepsFor = (mutation: Mutation, times: readonly Path[]): object[] => [
  { op: 'mutate', mutation },
  ...(times.length ? [{ op: 'server_time', paths: times }] : []),
]

/** A write that is only an edit. Its mutation is dear to build, since each id in it is a new key to the engine. */
class PlainWrite implements WriteContent {
  private built: Mutation | undefined = undefined

  constructor(
    readonly edit: Edit,
    readonly paths: readonly Path[],
  ) {}

  get mutation(): Mutation {
    return (this.built ??= asMutation(this.edit))
  }
}

/**
 * The write for an edit that the caller owns, and made at `path`. What a plain mutation cannot
 * say, a condition or the server's time, makes a pipeline of it. `clock` guesses at that time.
 */
export function toContent(
  given: Edit,
  clock: { readonly serverNow: number },
  path: Path = given.path,
  ifExists = false,
): WriteContent {
  const paths = [path]
  const times = timesIn(given.merge, given.path)
  const edit = times.length ? { ...given, merge: fillTimes(given.merge, clock.serverNow) } : given
  if (!times.length && !ifExists) return new PlainWrite(edit, paths)
  const mutation = asMutation(edit)
  const steps = stepsFor(mutation, times)
  if (ifExists) steps.unshift({ op: 'if_exists', path })
  return {
    mutation,
    edit,
    paths,
    steps,
    needs: ifExists ? 'if_exists' : 'server_time',
    requires: ifExists ? paths : undefined,
    times: times.length ? times : undefined,
  }
}
