/**
 * Work that suspends only where a user's function returns a promise. Unlike `await`, this keeps a
 * write with synchronous rules in one tick, from its first check to its last cast.
 */
export type Task<Result = void> = Generator<PromiseLike<unknown>, Result, unknown>

const isPromise = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | undefined)?.then === 'function'

/** A task's `await`: `yield* wait(value)`. */
export function* wait<Value>(value: Value | PromiseLike<Value>): Task<Value> {
  return (isPromise(value) ? yield value : value) as Value
}

async function resume<Result>(task: Task<Result>, first: PromiseLike<unknown>): Promise<Result> {
  let step: IteratorResult<PromiseLike<unknown>, Result> = { value: first }
  while (!step.done) {
    let value: unknown
    try {
      value = await step.value
    } catch (error) {
      step = task.throw(error)
      continue
    }
    step = task.next(value)
  }
  return step.value
}

/** Runs a task. The result is a promise only if the task had to wait. */
export function run<Result>(task: Task<Result>): Result | Promise<Result> {
  const step = task.next()
  return step.done ? step.value : resume(task, step.value)
}

/** A promise, and the function that resolves it. */
export function deferred<Value = void>(): [Promise<Value>, (value: Value) => void] {
  let resolve!: (value: Value) => void
  return [new Promise<Value>((done) => (resolve = done)), resolve]
}
