import { attempt } from '../stores/writer.js'
import { RiptideError, show } from '../tree/error.js'
import { toNode, toPlain } from '../tree/node.js'
import { REVERSIBLE_OPTIONS, warnOfUnknown } from '../tree/option-names.js'
import { formatPath, toPath, type Path as Keys, type PathInput } from '../tree/path.js'
import { planRange, type ReversibleRange } from '../tree/range.js'
import { fillTimes, timesIn } from '../tree/server-time.js'
import { UUID } from '../tree/uuid.js'
import { copyValue } from '../tree/value.js'
import type { RiptideClient } from './client.js'
import { toWrite, type Step } from './pipeline-steps.js'
import type { Checked, Patch, RowAt, ValueAt } from '../tree/register.js'

/** Collects a pipeline's steps. Each adds one result to `Results`, and returns the pipe. */
export interface Pipe<Results extends unknown[] = []> {
  /** Reads the server's value, as the earlier steps have left it. */
  get<Value = unknown, const Path extends PathInput = PathInput>(
    path: Checked<Path>,
    range?: ReversibleRange,
  ): Pipe<[...Results, ValueAt<Path, Value> | undefined]>
  /**
   * Refuses the pipeline, with the code 'conflict', unless the path then holds `value`. `undefined`
   * expects nothing there.
   */
  expect<const Path extends PathInput>(
    path: Checked<Path>,
    value: NoInfer<ValueAt<Path>> | undefined,
  ): Pipe<[...Results, undefined]>
  /** Replaces what is at the path. */
  set<const Path extends PathInput>(
    path: Checked<Path>,
    value: NoInfer<ValueAt<Path>>,
  ): Pipe<[...Results, undefined]>
  /** Writes the fields of `value`, and leaves the others. */
  merge<const Path extends PathInput>(
    path: Checked<Path>,
    value: NoInfer<Patch<ValueAt<Path>>>,
  ): Pipe<[...Results, undefined]>
  /** Deletes the path. */
  remove<const Path extends PathInput>(path: Checked<Path>): Pipe<[...Results, undefined]>
  /** Adds `by` (default 1) to a number; nothing counts as 0. The result is the new number. */
  increment<const Path extends PathInput>(
    path: Checked<Path>,
    by?: number,
  ): Pipe<[...Results, number]>
  /** Adds a child at the end of a list. The result is its key. */
  push<const Path extends PathInput>(
    path: Checked<Path>,
    value: NoInfer<RowAt<Path>>,
  ): Pipe<[...Results, string]>
  /** Adds a child at the start of a list. The result is its key. */
  unshift<const Path extends PathInput>(
    path: Checked<Path>,
    value: NoInfer<RowAt<Path>>,
  ): Pipe<[...Results, string]>
  /** Has the server delete the path after `ms`. */
  expire<const Path extends PathInput>(
    path: Checked<Path>,
    ms: number,
  ): Pipe<[...Results, undefined]>
}

/** Sorts before every digit and letter, and so before all that `push` adds. */
const FRONT = '-'

function checkNumber(op: string, path: Keys, value: number, least: number): number {
  if (!path.length) {
    throw new RiptideError('invalid_path', `A pipeline cannot ${op} the root. Name a key.`, {
      path,
    })
  }
  if (Number.isFinite(value) && value >= least) return value
  const wanted = least ? 'a finite number' : 'a number of milliseconds from 0'
  const message = `The ${op} of ${formatPath(path)} needs ${wanted}, not ${show(value)}.`
  throw new RiptideError('invalid_value', message, { path })
}

/** Makes a step's result of the server's. */
type Finish = (result: unknown) => unknown

/** Runs `build`. Gives the steps, and by their index what finishes a push or a reversed read. */
function collect(build: (pipe: Pipe) => unknown, now: number): [Step[], Map<number, Finish>] {
  const steps: Step[] = []
  const finishes = new Map<number, Finish>()
  let open = true
  const notAtOnce = (): RiptideError =>
    new RiptideError(
      'invalid_option',
      'A pipeline takes a function that adds all its steps before it returns. Await nothing in it.',
    )

  function add(step: Step): never {
    if (!open) throw notAtOnce()
    steps.push(step)
    return pipe as never
  }
  function write(op: 'set' | 'merge', path: Keys, input: unknown): never {
    const value = copyValue(input, path, 'write')
    const paths = timesIn(value, path)
    if (!paths.length) return add({ op, path, value })
    add({ op, path, value: fillTimes(value, now) })
    return add({ op: 'server_time', paths })
  }
  function insert(list: unknown, key: string, value: unknown): never {
    const at = steps.length
    write('merge', [...toPath(list), key], value)
    finishes.set(at, () => key)
    return pipe as never
  }

  const pipe: Pipe = {
    get(input, rangeInput) {
      if (process.env.NODE_ENV !== 'production') {
        warnOfUnknown("a pipeline's get", rangeInput, REVERSIBLE_OPTIONS)
      }
      const path = toPath(input)
      const { range, reversed } = planRange(rangeInput)
      if (reversed) finishes.set(steps.length, (value) => toPlain(toNode(value), reversed))
      return add({ op: 'get', path, ...range })
    },
    expect(input, value) {
      const path = toPath(input)
      return add({ op: 'expect', path, value: copyValue(value, path, 'json') })
    },
    set: (path, value) => write('set', toPath(path), value),
    merge: (path, value) => write('merge', toPath(path), value),
    remove: (path) => add({ op: 'remove', path: toPath(path) }),
    push: (path, value) => insert(path, UUID.ascending(), value),
    unshift: (path, value) => insert(path, FRONT + UUID.descending(), value),
    increment(input, by = 1) {
      const path = toPath(input)
      return add({ op: 'increment', path, by: checkNumber('increment', path, by, -Infinity) })
    },
    expire(input, ms) {
      const path = toPath(input)
      return add({ op: 'expire', path, ms: checkNumber('expire', path, ms, 0) })
    },
  }

  if (typeof build !== 'function') throw notAtOnce()
  const returned = build(pipe)
  open = false
  if (!(returned instanceof Promise)) return [steps, finishes]
  // It will fail on its next step, for the reason that is given here.
  returned.catch(() => {})
  throw notAtOnce()
}

/**
 * Runs steps on the server in one round trip, all or none, and resolves to their results in order.
 * Its writes show before it returns. A failure is also reported, so the promise may be ignored.
 */
export function pipeline<Results extends unknown[] = unknown[]>(
  client: RiptideClient,
  build: (pipe: Pipe) => Pipe<Results> | void,
): Promise<Results> {
  const { submit, replica } = client.port
  return attempt(() => {
    const [steps, finishes] = collect(build, client.connection.serverNow)
    const sent = steps.length ? submit(toWrite(steps, replica.visible), replica) : undefined
    return Promise.resolve(sent).then((reply) => {
      // A server without pipelines has run a mutation, and answered "ok".
      const results: unknown[] = Array.isArray(reply) ? reply : []
      return steps.flatMap(({ op }, at) => {
        const result = results[at] ?? undefined
        // The caller did not add that step, and expects no result for it.
        if (op === 'server_time') return []
        return [finishes.has(at) ? finishes.get(at)!(result) : result]
      }) as Results
    })
  }, client.connection.report)
}
