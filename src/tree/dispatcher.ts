import { toError, type RiptideError } from './error.js'

/** Receives the errors that have no caller to go to. */
export type Report = (error: RiptideError) => void

/** Where errors go when the application gave no `onError`. */
export const logError: Report = (error) => console.error(error)

const blame = (cause: unknown): RiptideError => toError(cause, 'callback', 'A listener threw')

/** Runs the application's code; what it throws is reported, and stops nothing else. */
export function guard(run: () => unknown, report: Report): void {
  try {
    const result = run()
    if (result instanceof Promise) result.catch((cause) => report(blame(cause)))
  } catch (cause) {
    report(blame(cause))
  }
}

/** A list of listeners. */
export class Dispatcher<Value = void> {
  private listeners: ((value: Value) => unknown)[] = []

  constructor(private readonly report: Report = logError) {}

  get size(): number {
    return this.listeners.length
  }

  /** Returns the function that removes the listener. */
  add(listener: (value: Value) => unknown): () => void {
    this.listeners = [...this.listeners, listener]
    return () => this.remove(listener)
  }

  remove(listener: (value: Value) => unknown): void {
    this.listeners = this.listeners.filter((other) => other !== listener)
  }

  /**
   * Calls the listeners, for as long as `value` is `current`: one of them may outdate it, or remove
   * a later one.
   */
  trigger(value: Value, current?: () => Value): void {
    const { listeners } = this
    for (const listener of listeners) {
      if (listeners !== this.listeners && !this.listeners.includes(listener)) continue
      if (!current || current() === value) guard(() => listener(value), this.report)
    }
  }
}
