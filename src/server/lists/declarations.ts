import { RiptideError, show } from '../../tree/error.js'
import type { Index } from '../../tree/indexes.js'
import type { PathInput } from '../../tree/path.js'
import { isRecord } from '../../tree/record.js'

/** Has the server filter and sort a branch's rows, so that a list loads only those that it shows. */
export interface IndexOptions {
  /** The branch. '+' stands for any one key. */
  path: PathInput
  /** The fields that a list tests for a value, or with `in`. It must test all of them. */
  where?: readonly string[] | undefined
  /** The field that a list is ordered by, in either direction, and may set bounds on. Default: the key. */
  orderBy?: string | undefined
}

const EXAMPLE = "{ path: ['todos'], where: ['open'], orderBy: 'due' }"

function toIndex(given: unknown, at: number): Index {
  function refuse(problem: string): never {
    throw new RiptideError(
      'invalid_option',
      `indexes[${at}]${problem} An index is like ${EXAMPLE}.`,
    )
  }
  if (!isRecord(given)) refuse(` is ${show(given)}.`)
  const { path, where = [], orderBy, ...rest } = given
  for (const name of Object.keys(rest)) refuse(` has no option "${name}".`)
  if (!Array.isArray(path)) refuse(`.path must be an array of keys, not ${show(path)}.`)
  for (const key of path) {
    if (typeof key !== 'string' && !Number.isFinite(key))
      refuse(`.path has ${show(key)} for a key.`)
    // As a plain key, the wildcard of a rule or of another dialect would index nothing.
    if (/^(:|\*+$)/.test(key)) refuse(`.path has ${show(key)}. Write '+' for any one key.`)
  }
  if (!Array.isArray(where) || [...where].some((field) => typeof field !== 'string')) {
    refuse('.where must be an array of the names of fields.')
  }
  if (orderBy !== undefined && typeof orderBy !== 'string') {
    refuse(".orderBy must be one field's name. The index serves both directions.")
  }
  const fields = [...new Set<string>(where)].filter((field) => field !== orderBy)
  return { path: path.map(String), where: fields.sort(), orderBy }
}

/** Checks the `indexes` option. */
export function toIndexes(given: unknown = []): Index[] {
  if (Array.isArray(given)) return Array.from(given, toIndex)
  throw new RiptideError('invalid_option', `indexes must be an array, such as [${EXAMPLE}].`)
}
