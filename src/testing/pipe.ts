import type { Timer } from '../protocol/calls.js'
import { Throttle } from './throttle.js'

interface Parcel {
  deliver: () => void
  /** Waits while the pipe's `holding` is set, and so does all behind it. */
  holdable: boolean
  /** Set while it is still on its way. */
  timer: Timer
}

/** One direction of a simulated socket. Whatever the delays, things arrive in order. */
export class Pipe {
  private parcels: Parcel[] = []
  private readonly throttle: Throttle

  constructor(
    private readonly holding: () => boolean,
    bytesPerSecond: () => number,
  ) {
    this.throttle = new Throttle(bytesPerSecond)
  }

  /** The bytes that wait for their turn on the line. */
  get backlog(): number {
    return this.throttle.backlog
  }

  /** Whether a held parcel is in the way. */
  get blocked(): boolean {
    return this.holding() && this.parcels.some(({ holdable }) => holdable)
  }

  push(deliver: () => void, bytes: number, delay: number, holdable = false): void {
    this.throttle.push(bytes, () => this.travel(deliver, delay, holdable))
  }

  private travel(deliver: () => void, delay: number, holdable: boolean): void {
    const parcel: Parcel = { deliver, holdable, timer: undefined }
    const arrive = (): void => {
      parcel.timer = undefined
      this.drain()
    }
    if (delay) parcel.timer = setTimeout(arrive, delay)
    this.parcels.push(parcel)
    this.drain()
  }

  /** Delivers what has arrived. */
  drain(): void {
    for (let next; (next = this.parcels[0]) && next.timer === undefined;) {
      if (next.holdable && this.holding()) return
      this.parcels.shift()
      next.deliver()
    }
  }

  /** Ends every delay now. */
  hurry(): void {
    this.throttle.hurry()
    for (const parcel of this.parcels) {
      clearTimeout(parcel.timer)
      parcel.timer = undefined
    }
    this.drain()
  }

  /** Loses all that is on its way. */
  clear(): void {
    this.throttle.clear()
    for (const { timer } of this.parcels.splice(0)) clearTimeout(timer)
  }
}
