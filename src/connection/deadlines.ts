// Every timeout that waits on the line is made here, so that slow is never taken for dead.
import { Watch } from './watch.js'

/** A running timeout. */
export interface Deadline {
  /** Starts it anew, at no cost: there was progress that only its owner can see. */
  extend(): void
  stop(): void
}

/**
 * One for many short waits in a row, such as those of lone writes. Setting a timer would be the
 * dearest part of such a write, so each wait takes over the last one's.
 */
export interface ReusableDeadline extends Deadline {
  begin(ms: number): void
  /** Ends the wait. The timer stays set for up to a quarter of its length, unless it is stopped. */
  rest(): void
}

/** The calls that were made before a wait began. */
interface Ahead {
  /** The key of the last of them. */
  readonly last: number
  /** The key that had been answered last, at the latest look. */
  seen: number
  /** How many looks have found another of them answered. */
  answers: number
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

  constructor(private readonly line: Line) {}

  /** For a caller: `ms` in which no large frame moves and no earlier call is answered. */
  wait(ms: number, expire: () => void): Deadline {
    const ahead = this.ahead()
    const wait: Watch = new Watch(
      () => this.progressOf(ahead),
      () => {
        wait.stop()
        expire()
      },
    )
    return wait.begin(ms)
  }

  /**
   * For what is tried again when it runs out. Like `wait`, but it also outlasts the application's
   * calls that are ahead of it, and makes the next deadlines twice as long.
   */
  start(ms: number, expire: (waited: number) => void): Deadline {
    const deadline = this.reusable(expire)
    deadline.begin(ms)
    return deadline
  }

  /** Like `start`, but it waits for `begin`. */
  reusable(expire: (waited: number) => void): ReusableDeadline {
    const { overdue } = this
    let ahead: Ahead
    let stretch: number
    let waited: number
    const check = (): void => {
      const [oldest = Infinity] = this.running.keys()
      if (oldest <= ahead.last) return void overdue.add(check)
      watch.stop()
      this.stretch = Math.max(this.stretch, stretch * 2)
      this.promptPings = 0
      expire(waited)
    }
    const watch = new Watch(() => (overdue.delete(check), this.progressOf(ahead)), check)
    return {
      begin: (ms) => {
        ahead = this.ahead()
        stretch = this.stretch
        watch.begin((waited = ms * stretch))
      },
      extend: () => (overdue.delete(check), watch.extend()),
      rest: () => (overdue.delete(check), watch.rest()),
      stop: () => (overdue.delete(check), watch.stop()),
    }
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
    for (const key of this.running.keys()) this.forget(key)
  }

  /** The server is not busy with this call. */
  forget(key: number): void {
    this.running.get(key)?.stop()
    this.running.delete(key)
  }

  private ahead(): Ahead {
    return { last: this.line.lastKey(), seen: this.lastAnswered, answers: 0 }
  }

  /** A count that rises with each sign that what was sent behind these calls is still on its way. */
  private progressOf(ahead: Ahead): number {
    const { lastAnswered } = this
    if (lastAnswered !== ahead.seen && lastAnswered <= ahead.last) ahead.answers++
    ahead.seen = lastAnswered
    return ahead.answers + this.line.progress()
  }
}
