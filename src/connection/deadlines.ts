// Every timeout that waits on the line is made here, so that slow is never taken for dead.
import { Watch } from './watch.js'

/** A running timeout. */
export interface Deadline {
  /** Starts it anew, at no cost: there was progress that only its owner can see. */
  extend(): void
  stop(): void
}

/** How long a call without a timeout may keep a dead socket from being found. */
const LONGEST_CALL = 300_000
/** After this many prompt pings in a row, the line counts as fast again. */
const PROMPT_PINGS = 3

/** What the deadlines need to know of their connection. */
interface Line {
  /** A count that rises while a large frame is seen to move. */
  progress(): number
  /** The key of the latest call. */
  lastKey(): number
  /** Whether frames are being kept back. */
  isHeld(): boolean
}

/** The timeouts of one connection. A server answers in order, so each allows for what is ahead. */
export class Deadlines {
  /** Multiplies each deadline. Movement cannot always be seen, so each try gets longer. */
  private stretch = 1
  private promptPings = 0
  private lastAnswered = 0
  /** The application's calls that the server may be busy with, oldest first. */
  private readonly running = new Map<number, Deadline>()
  /** The deadlines that have run out but for a call ahead of them. */
  private readonly overdue = new Set<() => void>()
  private readonly writes = new Watch()

  constructor(private readonly line: Line) {}

  /** For a caller: `ms` in which no large frame moves and no earlier call is answered. */
  wait(ms: number, expire: () => void): Deadline {
    const wait = new Watch().begin(ms, this.progressAhead(), () => {
      wait.stop()
      expire()
    })
    return wait
  }

  /**
   * For what is tried again when it runs out. Like `wait`, but it also outlasts the application's
   * calls that are ahead of it, and makes the next deadlines twice as long.
   */
  start(ms: number, expire: (waited: number) => void): Deadline {
    const watch = new Watch()
    return this.startOn(watch, () => watch.stop(), ms, expire)
  }

  /**
   * Like `start`, for the one deadline of the writes, which stops and starts with each lone write.
   * Setting a timer would be the dearest part of such a write, so it takes over the last one's.
   */
  startForWrites(ms: number, expire: (waited: number) => void): Deadline {
    return this.startOn(this.writes, () => this.writes.rest(), ms, expire)
  }

  private startOn(
    watch: Watch,
    end: () => void,
    ms: number,
    expire: (waited: number) => void,
  ): Deadline {
    const { stretch } = this
    const lastAhead = this.line.lastKey()
    const stop = (): void => {
      this.overdue.delete(check)
      end()
    }
    const check = (): void => {
      const [oldest = Infinity] = this.running.keys()
      if (oldest <= lastAhead) return void this.overdue.add(check)
      stop()
      this.stretch = Math.max(this.stretch, stretch * 2)
      this.promptPings = 0
      expire(ms * stretch)
    }
    const progress = this.progressAhead()
    const look = (): number => (this.overdue.delete(check), progress())
    watch.begin(ms * stretch, look, check)
    const extend = (): void => {
      this.overdue.delete(check)
      watch.extend()
    }
    return { extend, stop }
  }

  /** A call of the application's is being sent. The server may take `ms` over it, aborted or not. */
  allow(key: number, ms: number): void {
    const allowance = this.wait(ms === Infinity ? LONGEST_CALL : ms, () => this.giveUp(key))
    this.running.set(key, allowance)
  }

  /** A call's time is up, and so is that of the deadlines that only waited for it. */
  giveUp(key: number): void {
    this.forget(key)
    for (const check of [...this.overdue]) if (this.overdue.delete(check)) check()
  }

  /** The server has answered a call in its turn. */
  answered(key: number): void {
    this.lastAnswered = key
    this.overdue.clear()
    this.forget(key)
  }

  /** A ping was answered: `promptly`, if a deadline that is not stretched would have done. */
  pinged(promptly: boolean): void {
    // The frame that was too slow may be among those that wait.
    if (promptly && this.line.isHeld()) return
    this.promptPings = promptly ? this.promptPings + 1 : 0
    if (this.promptPings >= PROMPT_PINGS) this.stretch = 1
  }

  /** The channel has ended, and its calls with it. */
  reset(): void {
    this.writes.stop()
    for (const key of this.running.keys()) this.forget(key)
  }

  /** The server is not busy with this call. */
  forget(key: number): void {
    this.running.get(key)?.stop()
    this.running.delete(key)
  }

  /** A count that rises with each sign that what is sent now is still on its way. */
  private progressAhead(): () => number {
    const lastAhead = this.line.lastKey()
    let seen = this.lastAnswered
    let answers = 0
    return () => {
      if (this.lastAnswered !== seen && this.lastAnswered <= lastAhead) answers++
      seen = this.lastAnswered
      return answers + this.line.progress()
    }
  }
}
