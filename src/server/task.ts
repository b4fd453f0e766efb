/**
 * Work that suspends only where it has to: for a user's promise, or for the store. Unlike `await`,
 * this keeps a write with synchronous rules in one tick, from its first check to its last cast.
 */
export type Task<Result = void> = Generator<PromiseLike<unknown> | Signal, Result, unknown>

/**
 * Something that happens once. The tasks that wait for it go on inside `fire`, not in a later
 * microtask, so each write of a batch is cast and answered before the next one is cast.
 */
export class Signal {
  private waiting: (() => void)[] | undefined = []

  get fired(): boolean {
    return !this.waiting
  }

  fire(): void {
    const { waiting = [] } = this
    this.waiting = undefined
    for (const resume of waiting) resume()
  }

  *wait(): Task {
    if (this.waiting) yield this
  }

  /** For `run` alone. */
  listen(resume: () => void): void {
    if (this.waiting) this.waiting.push(resume)
    else resume()
  }
}

const isPromise = (value: unknown): value is PromiseLike<unknown> =>
  typeof (value as PromiseLike<unknown> | undefined)?.then === 'function'

/** A task's `await`: `yield* wait(value)`. */
export function* wait<Value>(value: Value | PromiseLike<Value>): Task<Value> {
  return (isPromise(value) ? yield value : value) as Value
}

/** Runs a task. The result is a promise only if the task had to wait. */
export function run<Result>(task: Task<Result>): Result | Promise<Result> {
  const first = task.next()
  if (first.done) return first.value
  return new Promise((resolve, reject) => {
    const advance = (method: 'next' | 'throw', value?: unknown): void => {
      try {
        follow(task[method](value))
      } catch (error) {
        reject(error)
      }
    }
    const follow = (step: ReturnType<typeof task.next>): void => {
      if (step.done) return resolve(step.value)
      if (step.value instanceof Signal) return step.value.listen(() => advance('next'))
      Promise.resolve(step.value).then(
        (value) => advance('next', value),
        (error: unknown) => advance('throw', error),
      )
    }
    follow(first)
  })
}

/** A promise, and the function that resolves it. */
export function deferred<Value = void>(): [Promise<Value>, (value: Value) => void] {
  let resolve!: (value: Value) => void
  return [new Promise<Value>((done) => (resolve = done)), resolve]
}

/** Waits for a promise, but for no longer than `ms`. */
export function atMost(ms: number, promise: Promise<unknown>): Promise<unknown> {
  let timer: ReturnType<typeof setTimeout>
  const late = new Promise((resolve) => (timer = setTimeout(resolve, ms)))
  return Promise.race([promise, late]).finally(() => clearTimeout(timer))
}
