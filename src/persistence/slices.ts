// Long work is done in slices, each in a task of its own, so that the page stays responsive.
import { KEYS } from './format.js'
import type { StorageTransaction } from './storage.js'

/** The entries that are handled in one task. */
export const SLICE = 500

/** Waits for a later task. */
export type Pause = () => Promise<unknown>

/** The pause inside a transaction, which would end if it awaited anything but a request. */
export const within =
  (transaction: StorageTransaction): Pause =>
  () =>
    transaction.get(KEYS.format)

/** The pause outside one. A timer would take a second in a tab that is not shown. */
export const nextTask: Pause = () =>
  new Promise((resolve) => {
    if (!globalThis.MessageChannel) return void setTimeout(resolve)
    const { port1, port2 } = new MessageChannel()
    port1.onmessage = () => resolve(port1.close())
    port2.postMessage(null)
  })

/** Works through the items. The first slice is done before it returns. */
export async function inSlices<Item>(
  items: readonly Item[],
  pause: Pause,
  work: (slice: Item[]) => unknown,
): Promise<void> {
  for (let at = 0; at < items.length; at += SLICE) {
    if (at) await pause()
    await work(items.slice(at, at + SLICE))
  }
}

/** Makes a request, or a few, for each item. */
export const forEach = <Item>(
  transaction: StorageTransaction,
  items: readonly Item[],
  work: (item: Item) => unknown,
): Promise<void> => inSlices(items, within(transaction), (slice) => Promise.all(slice.map(work)))
