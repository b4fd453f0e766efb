/** The latest items of a stream. */
export class Ring<Item> {
  private items: Item[] = []

  constructor(public limit: number) {}

  push(item: Item): void {
    // Trimming in bulk keeps a push at constant cost.
    if (this.items.push(item) > this.limit * 1.25) this.items = this.items.slice(-this.limit)
  }

  get last(): Item | undefined {
    return this.items.at(-1)
  }

  /** A copy, oldest first. */
  toArray(): Item[] {
    return this.items.slice(-this.limit)
  }

  clear(): void {
    this.items = []
  }
}
