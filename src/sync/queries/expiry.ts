import { startTimer, type Timer } from '../../protocol/calls.js'

/** Hands items over in batches, each after between half of `ms` and all of it, with one timer. */
export class Expiry<Item> {
  private young = new Set<Item>()
  private old = new Set<Item>()
  private timer: Timer

  constructor(
    private readonly ms: number,
    private readonly expire: (items: Item[]) => void,
    private readonly capacity = Infinity,
  ) {}

  add(item: Item): void {
    this.old.delete(item)
    this.young.add(item)
    this.timer ??= startTimer(() => this.tick(), this.ms / 2)
  }

  delete(item: Item): void {
    this.young.delete(item)
    this.old.delete(item)
  }

  /** Expires the oldest items that exceed the capacity. */
  trim(): void {
    const excess = this.old.size + this.young.size - this.capacity
    if (excess <= 0) return
    // A tenth more than needed, so that a full set is not trimmed on every addition.
    const items = [...this.old, ...this.young].slice(0, excess + this.capacity / 10)
    for (const item of items) this.delete(item)
    this.expire(items)
  }

  /** Stops the timer. The next `add` starts it again. */
  pause(): void {
    clearTimeout(this.timer)
    this.timer = undefined
  }

  /** Ages every item by half the time. */
  tick(): void {
    const items = [...this.old]
    this.pause()
    this.old = this.young
    this.young = new Set()
    if (this.old.size) this.timer = startTimer(() => this.tick(), this.ms / 2)
    if (items.length) this.expire(items)
  }
}
