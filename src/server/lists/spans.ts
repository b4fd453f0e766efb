// Stretches of the order of values, and a set that finds those that hold a value.
import type { Condition } from '../../tree/criteria.js'
import { compareValues } from '../../tree/value-order.js'

/** A place in the order of values: at one (side 0), or just before (-1) or after it (1). */
export interface Place {
  readonly value: unknown
  readonly side: number
}

/** The values between two places. Neither is at a value, so no end needs to be open or closed. */
export interface Span {
  readonly low: Place
  readonly high: Place
}

/** Stands for every array and object. They all tie, and come last. */
export const UNORDERED: unknown = /* @__PURE__ */ Object.freeze([])

export const at = (value: unknown): Place => ({ value, side: 0 })
export const before = (value: unknown): Place => ({ value, side: -1 })
export const after = (value: unknown): Place => ({ value, side: 1 })

const BOTTOM: Place = { value: undefined, side: -2 }
const TOP: Place = { value: UNORDERED, side: 2 }

/** Negative if a value lies before a place, and positive if after it. */
export const sideOf = (value: unknown, place: Place): number =>
  compareValues(value, place.value) || -place.side

export const comparePlaces = (a: Place, b: Place): number =>
  compareValues(a.value, b.value) || a.side - b.side

export const earlier = (a: Place, b: Place): Place => (comparePlaces(a, b) < 0 ? a : b)
export const later = (a: Place, b: Place): Place => (comparePlaces(a, b) < 0 ? b : a)

export const contains = ({ low, high }: Span, value: unknown): boolean =>
  sideOf(value, low) > 0 && sideOf(value, high) < 0

/** What two spans share: one span, or none. */
export function intersect(a: Span, b: Span): Span[] {
  const shared = { low: later(a.low, b.low), high: earlier(a.high, b.high) }
  return comparePlaces(shared.low, shared.high) < 0 ? [shared] : []
}

export const EVERYTHING: Span = { low: before(undefined), high: after(UNORDERED) }

function spansOfOne([, operator, operand]: Condition): Span[] {
  if (operator === 'in') return operand.map((value) => ({ low: before(value), high: after(value) }))
  // A bound holds only for its own kind.
  const kind =
    typeof operand === 'number'
      ? { low: before(-Infinity), high: after(Infinity) }
      : { low: before(''), high: before(UNORDERED) }
  const place = operator === 'gte' || operator === 'lt' ? before(operand) : after(operand)
  return [operator.startsWith('gt') ? { ...kind, low: place } : { ...kind, high: place }]
}

/** The values of one field that pass all of its conditions. No two of the spans overlap. */
export const spansOf = (conditions: readonly Condition[]): Span[] =>
  conditions
    .map(spansOfOne)
    .reduce((a, b) => a.flatMap((one) => b.flatMap((other) => intersect(one, other))), [EVERYTHING])

/** A node of a treap, ordered by `low`. It knows the least and the greatest `high` at and under it. */
interface Link<Item> extends Span {
  readonly item: Item
  readonly serial: number
  readonly priority: number
  left: Link<Item> | undefined
  right: Link<Item> | undefined
  least: Place
  greatest: Place
}

type Treap<Item> = Link<Item> | undefined

function relink<Item>(link: Link<Item>, left: Treap<Item>, right: Treap<Item>): Link<Item> {
  const { high } = link
  link.left = left
  link.right = right
  link.least = earlier(earlier(high, left?.least ?? high), right?.least ?? high)
  link.greatest = later(later(high, left?.greatest ?? high), right?.greatest ?? high)
  return link
}

/** The links before `pivot`, and those after it. */
function split<Item>(top: Treap<Item>, pivot: Link<Item>): [Treap<Item>, Treap<Item>] {
  if (!top || top === pivot) return [top?.left, top?.right]
  if ((comparePlaces(top.low, pivot.low) || top.serial - pivot.serial) < 0) {
    const [left, right] = split(top.right, pivot)
    return [relink(top, top.left, left), right]
  }
  const [left, right] = split(top.left, pivot)
  return [left, relink(top, right, top.right)]
}

function join<Item>(left: Treap<Item>, right: Treap<Item>): Treap<Item> {
  if (!left || !right) return left ?? right
  return left.priority > right.priority
    ? relink(left, left.left, join(left.right, right))
    : relink(right, join(left, right.left), right.right)
}

/** Visits the spans that start within `lows` and end within `highs`. */
function search<Item>(
  top: Treap<Item>,
  lows: Span,
  highs: Span,
  visit: (item: Item) => void,
): void {
  if (!top || comparePlaces(top.greatest, highs.low) < 0) return
  if (comparePlaces(top.least, highs.high) > 0) return
  const late = comparePlaces(top.low, lows.low) > 0
  const early = comparePlaces(top.low, lows.high) < 0
  if (late) search(top.left, lows, highs, visit)
  const ends = comparePlaces(top.high, highs.low) > 0 && comparePlaces(top.high, highs.high) < 0
  if (late && early && ends) visit(top.item)
  if (early) search(top.right, lows, highs, visit)
}

/** Items by span. A search passes over those that it does not find, without visiting each. */
export class SpanSet<Item> {
  private top: Treap<Item>
  private serial = 0

  get isEmpty(): boolean {
    return !this.top
  }

  /** Returns the function that removes it. */
  add({ low, high }: Span, item: Item): () => void {
    const link: Link<Item> = {
      ...{ low, high, item, serial: this.serial++, priority: Math.random() },
      ...{ left: undefined, right: undefined, least: high, greatest: high },
    }
    const [left, right] = split(this.top, link)
    this.top = join(join(left, link), right)
    return () => void (this.top = join(...split(this.top, link)))
  }

  /** Visits the items whose spans hold a value. */
  holding(value: unknown, visit: (item: Item) => void): void {
    search(this.top, { low: BOTTOM, high: at(value) }, { low: at(value), high: TOP }, visit)
  }

  /** Visits the items whose spans hold one of two values, and not the other. */
  separating(a: unknown, b: unknown, visit: (item: Item) => void): void {
    const between = { low: earlier(at(a), at(b)), high: later(at(a), at(b)) }
    search(this.top, { low: BOTTOM, high: between.low }, between, visit)
    search(this.top, between, { low: between.high, high: TOP }, visit)
  }
}
