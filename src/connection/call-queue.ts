import type { Answer } from '../protocol/calls.js'
import { toError, type RiptideError } from '../tree/error.js'
import { isRecord } from '../tree/record.js'

/** Sends `body`. It may return the function that abandons what it began. */
export type Begin = (answer: Answer, body: unknown) => (() => void) | void

type Run = (error?: RiptideError) => void

/** Copies objects and arrays. What else a body holds is the format's business. */
export const snapshot = (value: unknown): unknown =>
  Array.isArray(value)
    ? value.map(snapshot)
    : isRecord(value)
      ? Object.fromEntries(Object.entries(value).map(([key, item]) => [key, snapshot(item)]))
      : value

/** The calls and casts that wait until frames may be sent. */
export class CallQueue {
  /** Sent once already, so older than all in `waiting`. */
  private readonly repeats = new Set<Run>()
  private readonly waiting = new Set<Run>()

  constructor(private readonly isOpen: () => boolean) {}

  /**
   * Runs `begin` as soon as frames may be sent. It gets `body` as it is now, whatever its owner
   * does to it meanwhile. Returns the function that abandons it.
   */
  add(action: string, body: unknown, begin: Begin, answer: Answer, repeat = false): () => void {
    const queue = repeat ? this.repeats : this.waiting
    let abandon: (() => void) | void
    const run: Run = (error) => {
      try {
        if (error) answer(error)
        else if (this.isOpen()) abandon = begin(answer, body)
        else {
          body = snapshot(body)
          queue.add(run)
        }
      } catch (cause) {
        answer(toError(cause, 'invalid_value', `Cannot send ${action}`))
      }
    }
    run()
    return () => {
      queue.delete(run)
      abandon?.()
    }
  }

  /** Starts what waits while frames may be sent, or fails it all. */
  drain(error?: RiptideError): void {
    for (const queue of [this.repeats, this.waiting]) {
      for (const run of [...queue]) if ((error || this.isOpen()) && queue.delete(run)) run(error)
    }
  }
}
