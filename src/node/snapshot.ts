import type { Server } from '../server/api.js'
import { RiptideError } from '../tree/error.js'
import { replaceFile } from './replace-file.js'

const DELAY = 200
const RETRY_DELAY = 5000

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
    } catch (cause) {
      dirty = true
      const message = `Cannot write the snapshot ${file}: ${(cause as Error).message}`
      throw new RiptideError('storage', message, { cause })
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
