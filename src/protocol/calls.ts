import { RiptideError } from '../tree/error.js'
import type { Message } from './message.js'

/** Limits on one call. */
export interface CallOptions {
  /** Milliseconds to wait for the answer; `Infinity` waits for good. */
  timeout?: number | undefined
  signal?: AbortSignal | undefined
}

/** Receives a call's outcome, in the same tick as its frame: the order of frames is kept. */
export type Answer = (error: RiptideError | undefined, body?: unknown) => void

/** The calls that one end of a channel has made and that are still unanswered. */
export class Calls {
  /** The key of the latest call. */
  counter = 0
  private readonly open = new Map<number | string, [action: string, answer: Answer]>()

  /** The message for a new call. It always has a body: the Elixir server answers none without. */
  start(action: string, body: unknown, answer: Answer): Message & { type: 'call' } {
    this.open.set(++this.counter, [action, answer])
    return { type: 'call', key: this.counter, action, body: body ?? null }
  }

  /** The action of a call that is still open. */
  actionOf(key: number | string): string | undefined {
    return this.open.get(key)?.[0]
  }

  /** The key of the oldest call that is still open, or `Infinity`. */
  get oldest(): number {
    const [key = Infinity] = this.open.keys()
    return key as number
  }

  /** Stops waiting for a call; its answer will be ignored. */
  forget(key: number | string): void {
    this.open.delete(key)
  }

  /** Hands a reply or an error to its call. */
  settle({ type, key, body }: Message & { type: 'reply' | 'error' }): void {
    const [action, answer] = this.open.get(key) ?? []
    this.open.delete(key)
    if (type === 'reply') return answer?.(undefined, body)
    answer?.(
      new RiptideError('refused', `${action} was refused: ${JSON.stringify(body)}`, { body }),
    )
  }

  /** Fails every open call, because the channel has ended. */
  cutOff(): void {
    const open = [...this.open.values()]
    this.open.clear()
    for (const [action, answer] of open) {
      const message = `The connection dropped before ${action} was answered: outcome unknown. Check before you call again.`
      answer(new RiptideError('outcome_unknown', message))
    }
  }
}

/** Starts a timeout. */
export type StartWait = (ms: number, expire: () => void) => { stop(): void }

/** A timeout that nothing extends. */
export const fixedWait: StartWait = (ms, expire) => {
  const timer = startTimer(expire, ms)
  return { stop: () => clearTimeout(timer) }
}

/** The error of a call that was not answered in time. `cause` is why there is no connection. */
export function timedOut(action: string, ms: number, cause?: RiptideError): RiptideError {
  const message = `${action} got no answer within ${ms} ms.`
  return new RiptideError(
    'timeout',
    cause ? `${message} ${cause.message}` : message,
    cause && { cause },
  )
}

/**
 * A promise of a call's answer, under a timeout and a signal. `begin` starts the call and returns
 * the function that abandons it. A timeout names the error that keeps the `link` down, if any.
 */
export function awaitAnswer(
  action: string,
  {
    timeout = Infinity,
    signal,
    link,
  }: CallOptions & { link?: { state: { error: RiptideError | undefined } } },
  begin: (answer: Answer) => () => void,
  startWait: StartWait = fixedWait,
): Promise<unknown> {
  return new Promise((resolve, reject) => {
    let abandon: (() => void) | undefined = undefined
    const finish: Answer = (error, body) => {
      wait.stop()
      signal?.removeEventListener('abort', abort)
      abandon?.()
      if (error) reject(error)
      else resolve(body)
    }
    const abort = (): void =>
      finish(new RiptideError('aborted', `${action} was aborted.`, { cause: signal?.reason }))
    const wait = startWait(timeout, () => finish(timedOut(action, timeout, link?.state.error)))
    if (signal?.aborted) return abort()
    signal?.addEventListener('abort', abort)
    abandon = begin(finish)
  })
}

export type Timer = ReturnType<typeof setTimeout> | undefined

/** `setTimeout`, which itself would fire at once for a delay over 2³¹ ms. `Infinity` sets none. */
export const startTimer = (run: () => void, ms: number): Timer =>
  ms === Infinity ? undefined : setTimeout(run, Math.min(ms, 2 ** 31 - 1))
