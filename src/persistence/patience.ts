import { startTimer, type Timer } from '../protocol/calls.js'
import type { Tabs } from './tabs.js'

/** How long another tab may sit on a write before this one sends it: with Web Locks, and without. */
const PATIENCE_MS = 5000
const BLIND_PATIENCE_MS = 2000

/** The clock on the other tab's write that holds this tab up. */
export class Patience {
  /** The tabs that have run out of time. */
  readonly overdue = new Set<string>()
  /** Names the write and its sender. */
  awaited: string | undefined
  private timer: Timer

  constructor(
    private readonly tabs: Tabs,
    private readonly expired: () => void,
  ) {}

  /** Another write than last time means progress, and starts the clock afresh. */
  wait(key: string, sender: string): void {
    if (this.awaited === key + sender) return
    this.stop()
    this.awaited = key + sender
    const expire = (): void => {
      this.stop()
      this.overdue.add(sender)
      this.expired()
    }
    this.timer = startTimer(expire, this.tabs.locks ? PATIENCE_MS : BLIND_PATIENCE_MS)
  }

  stop(): void {
    clearTimeout(this.timer)
    this.awaited = undefined
  }
}
