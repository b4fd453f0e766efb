import type { Report } from '../tree/dispatcher.js'
import type { Mutation } from '../tree/apply.js'
import { asEdit, type Edit } from '../tree/edit.js'
import { toError } from '../tree/error.js'
import { toPath, type PathInput } from '../tree/path.js'
import { copyMutation, editAt, type CopyMode } from '../tree/value.js'

/**
 * Runs a write. Bad input rejects like a refusal. Either is reported, so the promise may be
 * ignored: that raises no unhandled rejection.
 */
export function attempt<Result>(write: () => Promise<Result>, report: Report): Promise<Result> {
  let promise: Promise<Result>
  try {
    promise = write()
  } catch (cause) {
    promise = Promise.reject(toError(cause, 'callback', 'The write threw'))
  }
  promise.catch(report)
  return promise
}

/** The three ways to write that every store of the guide has. */
export abstract class Writer {
  /** @internal */
  protected abstract readonly mode: CopyMode

  /** Applies `{ merge, delete }`. */
  mutation(mutation: Partial<Mutation>): Promise<void> {
    return this.write(() => asEdit(copyMutation(mutation, this.mode)))
  }

  /** Merges a value at a path. */
  merge(path: PathInput, value?: unknown): Promise<void> {
    return this.write(() => editAt(toPath(path), value, this.mode))
  }

  /** Deletes a path. */
  delete(path: PathInput): Promise<void> {
    return this.write(() => editAt(toPath(path), undefined, this.mode, true))
  }

  /** @internal Writes the edit that `build` makes, which the store then owns. */
  abstract write(build: () => Edit): Promise<void>
}
