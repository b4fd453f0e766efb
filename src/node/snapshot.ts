import { open, realpath, rename, rm, stat } from 'node:fs/promises'
import type { Server } from '../server/api.js'
import { RiptideError } from '../tree/error.js'

const DELAY = 200
const RETRY_DELAY = 5000

/** Replaces a file so that a crash at any moment leaves either the old text or the new. */
async function replaceFile(file: string, text: string): Promise<void> {
  // Renaming over a link would cut it, and a new file would lose the old one's permissions.
  const target = await realpath(file).catch(() => file)
  const old = await stat(target).catch(() => undefined)
  const draft = `${target}.${process.pid}.tmp`
  try {
    const handle = await open(draft, 'w', old?.mode)
    try {
      await handle.writeFile(text)
      await handle.sync()
    } finally {
      await handle.close()
    }
    await rename(draft, target)
  } catch (cause) {
    await rm(draft, { force: true }).catch(() => {})
    const message = `Cannot write the snapshot ${file}: ${(cause as Error).message}`
    throw new RiptideError('storage', message, { cause })
  }
}

/**
 * Writes a server's tree to a file now, and shortly after each change. Resolves to the function
 * that writes it a last time and stops.
 */
export async function keepSnapshot(
  server: Server,
  file: string,
  report: (error: Error) => void,
): Promise<() => Promise<void>> {
  let dirty = true
  let stopped = false
  let timer: NodeJS.Timeout | undefined
  let saving: Promise<void> = Promise.resolve()

  async function write(): Promise<void> {
    if (!dirty) return
    dirty = false
    try {
      await replaceFile(file, JSON.stringify(server.get([]) ?? {}) + '\n')
    } catch (error) {
      dirty = true
      throw error
    }
  }
  const save = (): Promise<void> => (saving = saving.then(write, write))

  function schedule(delay: number): void {
    if (timer || stopped || !dirty) return
    timer = setTimeout(async () => {
      const started = performance.now()
      let pause = RETRY_DELAY
      try {
        await save()
        // A large tree is saved less often, so that most of the time goes to serving.
        pause = Math.max(DELAY, 4 * (performance.now() - started))
      } catch (error) {
        report(error as Error)
      }
      timer = undefined
      schedule(pause)
    }, delay)
  }

  const unwatch = server.onCommit(() => {
    dirty = true
    schedule(DELAY)
  })
  const stop = (): void => {
    stopped = true
    unwatch()
    clearTimeout(timer)
  }
  try {
    await save()
  } catch (error) {
    stop()
    throw error
  }
  return () => {
    stop()
    return save()
  }
}
