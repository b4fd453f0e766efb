/** How long one slice of background work may hold the page. */
export const SLICE_MS = 5

/** Unlike a timer, a message is not slowed in a hidden tab or after a few rounds. */
export const nextTask = (): Promise<void> =>
  new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel()
    port1.onmessage = () => resolve(port1.close())
    port2.postMessage(null)
  })

/** Visits all items in tasks of their own. A visit that returns false ends it. */
export async function inSlices<Item>(
  items: Iterable<Item>,
  visit: (item: Item) => boolean | void,
): Promise<void> {
  await nextTask()
  let deadline = performance.now() + SLICE_MS
  let count = 0
  for (const item of items) {
    if (visit(item) === false) return
    if (++count % 32 || performance.now() < deadline) continue
    await nextTask()
    deadline = performance.now() + SLICE_MS
  }
}

/** Gathers pieces of text into a file, without ever joining them all. */
export async function toBlob(pieces: Iterable<string>): Promise<Blob> {
  const parts: Blob[] = []
  let text = ''
  await inSlices(pieces, (piece) => {
    if ((text += piece).length < 65_536) return
    parts.push(new Blob([text]))
    text = ''
  })
  return new Blob([...parts, text], { type: 'application/json' })
}
