import { toError, type RiptideError } from '../tree/error.js'

/**
 * Handles an action. An action's handlers run in order, and the last value that one returns is the
 * reply. To refuse, throw `new RiptideError('refused', message, { body })`: the caller gets `body`.
 */
export type Handler<Context> = (body: unknown, context: Context) => unknown

/** The answer to a call, before it has a key. */
export interface Outcome {
  type: 'reply' | 'error'
  body: unknown
}

/** The actions that one end handles. */
export class Handlers<Context> {
  private readonly chains = new Map<string, Handler<Context>[]>()

  /** Appends handlers to an action's chain. Returns the function that removes them. */
  on(action: string, ...handlers: Handler<Context>[]): () => void {
    const chain = (): Handler<Context>[] => this.chains.get(action) ?? []
    this.chains.set(action, [...chain(), ...handlers])
    return () => {
      const rest = chain().filter((handler) => !handlers.includes(handler))
      this.chains.set(action, rest)
    }
  }

  /** Runs an action's chain. Never rejects: a fault goes to `report`, and becomes the answer. */
  async run(
    action: string,
    body: unknown,
    context: Context,
    report: (error: RiptideError) => void,
  ): Promise<Outcome> {
    const chain = this.chains.get(action)
    if (!chain?.length) return { type: 'error', body: ['not_implemented', action] }
    let reply: unknown = null
    try {
      for (const handler of chain) {
        const result = await handler(body, context)
        if (result !== undefined) reply = result
      }
      return { type: 'reply', body: reply }
    } catch (cause) {
      const error = toError(cause, 'callback', `The handler of ${action} threw`)
      if (error.code === 'refused') return { type: 'error', body: error.body ?? error.message }
      report(error)
      return { type: 'error', body: ['exception', error.message] }
    }
  }
}
