import type { Mutation } from '../tree/apply.js'
import { layersOf } from '../tree/layers.js'
import { matches, toPath, type Path, type PathInput } from '../tree/path.js'

/** Sees the part of a mutation under `path`. It may change `layer` of a local write, or throw. */
export type LocalInterceptor = (layer: Mutation, path: string[], full: Mutation) => unknown

type Stage = [pattern: Path, interceptor: LocalInterceptor][]

function register(stage: Stage, pattern: PathInput, interceptor: LocalInterceptor): () => void {
  const entry: Stage[number] = [toPath(pattern), interceptor]
  stage.push(entry)
  return () => void (stage.includes(entry) && stage.splice(stage.indexOf(entry), 1))
}

/** The calls that a stage makes for a mutation, parents first. */
export function callsFor(stage: Stage, mutation: Mutation): (() => unknown)[] {
  if (!stage.length) return []
  return layersOf(mutation).flatMap(([path, layer]) =>
    stage
      .filter(([pattern]) => matches(path, pattern))
      .map(
        ([, interceptor]) =>
          () =>
            interceptor(layer, path, mutation),
      ),
  )
}

/** Makes the calls in order, waiting only where one returns a promise. */
export function runInOrder(calls: (() => unknown)[]): Promise<void> | undefined {
  for (const [at, call] of calls.entries()) {
    const result = call()
    if (result instanceof Promise) return result.then(() => runInOrder(calls.slice(at + 1)))
  }
  return undefined
}

/** A local store's interceptors. In a pattern, '+' matches any key. */
export class Interceptors {
  /** @internal */
  readonly before: Stage = []
  /** @internal */
  readonly after: Stage = []

  /** Runs before a mutation that reaches the pattern. Returns the function that removes it. */
  before_mutation(pattern: PathInput, interceptor: LocalInterceptor): () => void {
    return register(this.before, pattern, interceptor)
  }

  /** Runs after a mutation that reached the pattern. Returns the function that removes it. */
  after_mutation(pattern: PathInput, interceptor: LocalInterceptor): () => void {
    return register(this.after, pattern, interceptor)
  }
}
