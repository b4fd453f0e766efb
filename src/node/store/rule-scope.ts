import { AsyncLocalStorage } from 'node:async_hooks'

/** Tells the code that runs on behalf of a rule from all other code, also after an `await`. */
export class RuleScope {
  private readonly storage = new AsyncLocalStorage<{ running: boolean }>()

  /** Whether the caller belongs to a rule that has not answered yet. */
  get inside(): boolean {
    return this.storage.getStore()?.running ?? false
  }

  run(rule: () => unknown): unknown {
    // A timer that the rule sets keeps its context, but is no part of it once it has answered.
    const call = { running: true }
    const end = (): void => void (call.running = false)
    let answer: unknown
    try {
      answer = this.storage.run(call, () => {
        const given = rule() as Partial<PromiseLike<unknown>> | undefined
        return typeof given?.then === 'function' ? Promise.resolve(given) : given
      })
    } finally {
      if (answer instanceof Promise) answer.then(end, end)
      else end()
    }
    return answer
  }

  close(): void {
    this.storage.disable()
  }
}
