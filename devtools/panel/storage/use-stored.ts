import { startTransition, useEffect, useState } from 'react'
import type { Device } from '../../../src/persistence/device.js'
import { readStored, type Stored } from '../../model/stored.js'

/** Other tabs write to the storage unannounced, so it is read again after this pause. */
const PAUSE_MS = 1000
/** The app's own saving waits for each reading, so a long one earns a longer pause. */
const REST = 10

/** The latest reading of a storage, or why it failed. It has neither before the first. */
interface Reading {
  stored?: Stored
  problem?: string
}

/** What a device holds, kept up to date, and the function that has it read at once. */
export function useStored(device: Device): [Reading, () => void] {
  const [reading, setReading] = useState<Reading>({})
  const [round, setRound] = useState(0)
  useEffect(() => {
    let wanted = true
    let timer: ReturnType<typeof setTimeout>
    async function read(): Promise<void> {
      const began = performance.now()
      const next = await readStored(device).then(
        (stored) => ({ stored }),
        (cause: Error) => ({ problem: cause.message }),
      )
      if (!wanted) return
      startTransition(() => setReading(next))
      timer = setTimeout(read, Math.max(PAUSE_MS, REST * (performance.now() - began)))
    }
    void read()
    return () => {
      wanted = false
      clearTimeout(timer)
    }
  }, [device, round])
  return [reading, () => setRound((last) => last + 1)]
}
