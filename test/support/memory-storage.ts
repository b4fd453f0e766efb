/** A storage in a Map, which counts what is written and can be made to fail or stall. */
export function memoryStorage(initial = []) {
  let last = Promise.resolve()
  const storage = {
    entries: new Map(initial),
    written: 0,
    /** Given the entries as a transaction would leave them; may throw, or return a promise. */
    beforeCommit: undefined,
    keys: (prefix) => [...storage.entries.keys()].filter((key) => key.startsWith(prefix)),
    text: () => JSON.stringify([...storage.entries]),
    transact(work) {
      const run = async () => {
        const next = new Map(storage.entries)
        let written = 0
        const result = await work({
          get: async (key) => next.get(key),
          list: async (prefix) => [...next].filter(([key]) => key.startsWith(prefix)).reverse(),
          put(key, value) {
            if (!/^[ -~]+$/.test(key)) throw new Error(`The key ${key} is not ASCII.`)
            written += value.length
            next.set(key, value)
          },
          delete: (key) => next.delete(key),
        })
        await storage.beforeCommit?.(next)
        storage.entries = next
        storage.written += written
        return result
      }
      const result = last.then(run)
      last = result.catch(() => {})
      return result
    },
  }
  return storage
}
