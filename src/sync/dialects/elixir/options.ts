// A client checks these when it is made, so this file must not import the rest of the dialect.
import { RiptideError, show } from '../../../tree/error.js'
import type { ElixirOptions } from '../../port.js'

/** Where the server keeps its data. The two differ in the order of keys, and in what they delete. */
export type Store = NonNullable<ElixirOptions['store']>

export const STORES: readonly Store[] = ['memory', 'postgres']

/** Refuses options that could only fail later, and less clearly. */
export function checkElixirOptions({ store, grace }: ElixirOptions = {}): void {
  const refuse = (name: string, kind: string, value: unknown): never => {
    const message = `The option elixir.${name} must be ${kind}, not ${show(value)}.`
    throw new RiptideError('invalid_option', message)
  }
  if (store !== undefined && !STORES.includes(store))
    refuse('store', '"memory" or "postgres"', store)
  if (grace !== undefined && grace !== false && !(Number.isFinite(grace) && grace >= 0)) {
    refuse('grace', 'a number of milliseconds or false', grace)
  }
}
