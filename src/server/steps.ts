import type { Mutation } from '../tree/apply.js'
import { toPath, type Path } from '../tree/path.js'
import { toRange, type Range } from '../tree/range.js'
import { isRecord } from '../tree/record.js'
import { timeAt } from '../tree/timed.js'
import { copyMutation, copyValue, writeAt } from '../tree/value.js'
import { checkDepth, type Limits } from './limits.js'
import { invalid, parsing } from './refusal.js'

/** A step of a pipeline, once it is checked. */
export type Step = { path: Path } & (
  | { op: 'get'; range: Range | undefined }
  | { op: 'write'; mutation: Mutation; replaces: boolean; result?: number }
  | { op: 'increment'; by: number }
  | { op: 'expire'; ms: number }
  | { op: 'if_exists' }
  | { op: 'expect'; value: unknown }
)

const OPS = 'get, set, merge, remove, mutate, increment, expire, if_exists, expect or server_time'

/** Checks a client's mutation and copies it. */
export function toMutation(body: unknown, limits: Limits): Mutation {
  if (!isRecord(body)) throw invalid('A mutation is an object of the form { merge, delete }.')
  const halves = { merge: body.merge, delete: body.delete }
  checkDepth(limits, halves, -1)
  return parsing(() => copyMutation(halves as Mutation, 'json'))
}

/** Checks the paths that are to get the server's time. */
export function toTimes(given: unknown, limits: Limits): Path[] {
  const paths = Array.isArray(given) ? parsing(() => given.map((path) => toPath(path))) : []
  if (!paths.length || paths.some((path) => !path.length)) {
    throw invalid("The server's time needs a list of paths, each of one key or more.")
  }
  for (const path of paths) checkDepth(limits, 0, path.length)
  return paths
}

function toStep(step: unknown, index: number, limits: Limits, now: number): Step {
  const refuse = (problem: string): never => {
    throw invalid(`steps[${index}] ${problem}.`)
  }
  if (!isRecord(step)) return refuse('must be an object with op and path')
  const { op, value, by, ms } = step
  if (op === 'mutate') {
    return { op: 'write', path: [], mutation: toMutation(step.mutation, limits), replaces: false }
  }
  if (op === 'server_time') {
    const mutation = timeAt(toTimes(step.paths, limits), now)
    return { op: 'write', path: [], mutation, replaces: false, result: now }
  }
  checkDepth(limits, step, -1)
  const path = toPath(step.path)
  checkDepth(limits, value, path.length)
  if (op === 'get') return { op, path, range: toRange(step) }
  if (op === 'if_exists') return { op, path }
  if (op === 'expect') return { op, path, value: copyValue(value, path, 'json') }
  if (op === 'merge' || op === 'set' || op === 'remove') {
    const replaces = op !== 'merge'
    const mutation = writeAt(path, op === 'remove' ? undefined : value, 'json', replaces)
    return { op: 'write', path, mutation, replaces }
  }
  if (op !== 'increment' && op !== 'expire') return refuse(`needs an op of ${OPS}`)
  if (!path.length) return refuse(`cannot ${op} the root`)
  if (op === 'increment') {
    return Number.isFinite(by) ? { op, path, by: by as number } : refuse('needs a number in by')
  }
  const valid = Number.isFinite(ms) && (ms as number) >= 0
  return valid ? { op, path, ms: ms as number } : refuse('needs a number from 0 in ms')
}

/** Checks a pipeline's steps. All that ask for the server's time get the same. */
export function toSteps(given: unknown[], limits: Limits): Step[] {
  const now = Date.now()
  return parsing(() => given.map((step, index) => toStep(step, index, limits, now)))
}
