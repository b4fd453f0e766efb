import type { Mutation } from '../tree/apply.js'
import { toError } from '../tree/error.js'
import { walkMutation } from '../tree/layers.js'
import { matches, toPath, type Path, type PathInput } from '../tree/path.js'

/**
 * Sees the part of a mutation under `path`, and may change it or throw. Where `path` itself is
 * given a leaf, `layer.merge` is that leaf; where it is deleted, `layer.delete` is 1.
 */
export type LocalInterceptor = (layer: Mutation, path: string[], full: Mutation) => unknown

type Stage = [pattern: Path, interceptor: LocalInterceptor][]

function register(stage: Stage, pattern: PathInput, interceptor: LocalInterceptor): () => void {
  const entry: Stage[number] = [toPath(pattern), interceptor]
  stage.push(entry)
  return () => void (stage.includes(entry) && stage.splice(stage.indexOf(entry), 1))
}

/** The calls that a stage makes for a mutation, in the order of registration. */
export function callsFor(stage: Stage, mutation: Mutation): (() => unknown)[] {
  const calls: (() => unknown)[] = []
  for (const [pattern, interceptor] of stage) {
    walkMutation(mutation, (path, merge = {}, remove = {}) => {
      if (!matches(path, pattern.slice(0, path.length))) return false
      if (path.length < pattern.length) return true
      calls.push(() => interceptor({ merge, delete: remove } as Mutation, path, mutation))
      return false
    })
  }
  return calls
}

/** Makes the calls in order and then runs `next`, waiting only where a call returns a promise. */
export async function intercept(
  calls: (() => unknown)[],
  next: () => Promise<void>,
): Promise<void> {
  try {
    for (const call of calls) {
      const result = call()
      if (result instanceof Promise) await result
    }
  } catch (cause) {
    throw toError(cause, 'callback', 'An interceptor threw')
  }
  return next()
}

/** A local store's interceptors. In a pattern, '+' matches any key. */
export class Interceptors {
  /** @internal */
  readonly before: Stage = []
  /** @internal */
  readonly after: Stage = []

  /** @internal `onAfter` hears of each interceptor that is to run after mutations. */
  constructor(private readonly onAfter: () => void) {}

  /** Runs before a mutation that reaches the pattern. Returns the function that removes it. */
  before_mutation(pattern: PathInput, interceptor: LocalInterceptor): () => void {
    return register(this.before, pattern, interceptor)
  }

  /** Runs the `before_mutation` interceptors on a mutation, which they may edit, and resolves to it. */
  async trigger_before(mutation: Mutation): Promise<Mutation> {
    for (const entry of [...this.before]) {
      for (const call of callsFor([entry], mutation)) await call()
    }
    return mutation
  }

  /** Runs after a mutation that reached the pattern. Returns the function that removes it. */
  after_mutation(pattern: PathInput, interceptor: LocalInterceptor): () => void {
    this.onAfter()
    return register(this.after, pattern, interceptor)
  }
}
