import { RiptideError, show } from './error.js'

const DIGITS = '0123456789ABCDEFGHIJKLMNOPQRSTUVWXYZabcdefghijklmnopqrstuvwxyz'
const BASE = 62
const TIME_LENGTH = 8
const RANDOM_LENGTH = 12

const spell = (digits: number[], descending: boolean): string =>
  digits.map((digit) => DIGITS[descending ? BASE - 1 - digit : digit]).join('')

/** A caller's time in whole ms. Untyped callers may give a `Date` or digits. */
function toTime(input: unknown): number {
  const numeric = typeof input === 'number' || typeof input === 'string' || input instanceof Date
  const ms = numeric ? Math.floor(Number(input)) : NaN
  if (ms >= 0 && ms < BASE ** TIME_LENGTH) return ms
  throw new RiptideError(
    'invalid_option',
    `An id needs a time in ms since 1970, not ${show(input)}.`,
  )
}

function stamp(time: number, descending: boolean): string {
  const ms = toTime(time)
  const digit = (_: unknown, at: number): number =>
    Math.floor(ms / BASE ** (TIME_LENGTH - 1 - at)) % BASE
  return spell(Array.from({ length: TIME_LENGTH }, digit), descending)
}

/** Hermes has no `crypto`. Ids need only differ, which `Math.random` is good for. */
function randomWords(): Uint32Array {
  const words = new Uint32Array(RANDOM_LENGTH)
  return globalThis.crypto?.getRandomValues?.(words) ?? words.map(() => Math.random() * 2 ** 32)
}

/** Random digits. The first is small, so that counting on from them cannot overflow. */
const draw = (): number[] =>
  Array.from(randomWords(), (random, at) => (at ? random % BASE : random % (BASE - 1)))

/** Ids for one clock. Within a millisecond the random part counts up, which keeps their order. */
function sequence(): (ms: number, descending: boolean) => string {
  let last: number | undefined
  let digits: number[] = []
  return (ms, descending) => {
    ms = toTime(ms)
    if (ms !== last) digits = draw()
    else for (let at = RANDOM_LENGTH - 1; ++digits[at]! === BASE; at--) digits[at] = 0
    last = ms
    return stamp(ms, descending) + spell(digits, descending)
  }
}

const now = /* @__PURE__ */ sequence()
const given = /* @__PURE__ */ sequence()

let latest = 0

/** The time, which stands still when the clock is set back, until the clock has caught up. */
const steadyTime = (): number => (latest = Math.max(latest, Date.now()))

/** A fresh random name, for a client. */
export const randomId = (): string => spell([...draw(), ...draw()], false)

/** Keys of 20 characters that sort by time: 8 of time in base 62, then 12 random. */
export const UUID = {
  /** An id that sorts after earlier ones. */
  ascending: (): string => now(steadyTime(), false),
  /** An id that sorts before earlier ones. */
  descending: (): string => now(steadyTime(), true),
  /** An ascending id for the given time. */
  ascending_from: (ms: number): string => given(ms, false),
  /** A descending id for the given time. */
  descending_from: (ms: number): string => given(ms, true),
  /** The lowest ascending id of a time: a bound for a range. */
  ascending_uniform: (ms: number): string => stamp(ms, false) + '0'.repeat(RANDOM_LENGTH),
  /** The lowest descending id of a time: a bound for a range. */
  descending_uniform: (ms: number): string => stamp(ms, true) + '0'.repeat(RANDOM_LENGTH),
}
