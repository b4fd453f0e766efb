import { PING } from '../../../protocol/message.js'
import { RiptideError } from '../../../tree/error.js'
import type { Path } from '../../../tree/path.js'
import type { Line } from '../../line.js'
import type { Write } from '../../port.js'
import type { Reader } from './reader.js'
import { checkRead } from './text.js'

/** The steps that a client can stand in for. */
export const STOOD_IN = ['if_exists', 'server_time']

/** How long a reading of the server's clock is trusted: the device's may be set meanwhile. */
const CLOCK_AGE = 10_000

/** Our server's refusal of a write whose step finds nothing. */
const missing = (step: number): RiptideError =>
  new RiptideError('refused', 'Nothing is there.', { body: ['unmet', step] })

interface Around {
  line: Line
  reader: Reader
}

/**
 * Does by asking first what our server does within a write. While a question is out, the connection
 * is held, so that the writes keep their order.
 */
export class StandIns {
  private asking = false
  /** The server's clock as last read, and the device's at that moment. */
  private clock: { server: number; device: number } | undefined
  /** What was found out for the write that is next, and how many of its conditions that settles. */
  private found: { write: Write; settled: number; error?: RiptideError | undefined } | undefined

  constructor(private readonly around: Around) {}

  /** The server's time, once `allow` has let a write that needs it go. */
  get now(): number {
    return this.clock!.server + Date.now() - this.clock!.device
  }

  /** Whether a write can go now. Throws if it must not. `exists` spares a read, where it is sure. */
  allow(write: Write, exists: (path: Path) => boolean): boolean {
    if (this.asking) return false
    const found = this.found?.write === write ? this.found : undefined
    if (found?.error) {
      this.found = undefined
      throw found.error
    }
    const { requires = [] } = write
    const age = Math.abs(Date.now() - (this.clock?.device ?? Infinity))
    if (write.times && age > CLOCK_AGE) this.askTime(write)
    else {
      const step = requires.findIndex((path, at) => at >= (found?.settled ?? 0) && !exists(path))
      if (step >= 0) this.askExistence(write, requires[step]!, step)
    }
    return !this.asking
  }

  /** A write has gone. If it is sent again, what was found for it is out of date. */
  sent(): void {
    this.found = undefined
  }

  private askTime(write: Write): void {
    const done = this.hold()
    this.around.line.call(PING, null, (error, server) => {
      if (typeof server === 'number') this.clock = { server, device: Date.now() }
      else {
        error ??= new RiptideError('unsupported', 'This server does not tell its time.')
        this.found = { write, settled: 0, error }
      }
      done(error)
    })
  }

  private askExistence(write: Write, path: Path, step: number): void {
    checkRead(path, undefined, [])
    const done = this.hold()
    const find = (error?: RiptideError): void => {
      this.found = { write, settled: step + 1, error }
      done(error)
    }
    this.around.reader.read([{ path }], {
      answered: (results) => find(results[0]![1] === undefined ? missing(step) : undefined),
      failed: (_, error) => find(error),
    })
  }

  private hold(): (error: RiptideError | undefined) => void {
    const { line } = this.around
    const release = line.hold()
    this.asking = true
    return (error) => {
      // Silence refuses nothing. A new channel asks again.
      if (error?.code === 'timeout') return line.drop(error)
      this.asking = false
      release()
    }
  }
}
