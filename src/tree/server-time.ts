import { RiptideError } from './error.js'
import type { Path } from './path.js'
import { ownKeys, put, type Tree } from './record.js'

class ServerTime {
  toJSON(): never {
    const message =
      "serverTime() is no number yet. Make it a field of a client's write, outside any array."
    throw new RiptideError('invalid_value', message)
  }

  /** Arithmetic and text would otherwise make nonsense of it in silence. */
  toString(): never {
    return this.toJSON()
  }
}

/** Stands in a write for the server's time, until the write is queued. */
export const SERVER_TIME: object = /* @__PURE__ */ new ServerTime()

/**
 * In a write, the milliseconds since 1970 on the server's clock when it takes that write. Until the
 * answer comes, the client's best guess shows.
 */
export const serverTime = (): number => SERVER_TIME as never

/** The path of each `serverTime()` in a value that is at `path`. */
export function timesIn(value: unknown, path: Path = [], found: Path[] = []): Path[] {
  if (value === SERVER_TIME) found.push(path)
  for (const key of ownKeys(value)) {
    const inner = (value as Tree)[key]
    if (typeof inner === 'object') timesIn(inner, [...path, key], found)
  }
  return found
}

/** Puts `time` in the place of each `serverTime()` in a value that the caller owns. */
export function fillTimes<Value>(value: Value, time: number): Value {
  if (value === SERVER_TIME) return time as Value
  for (const key of ownKeys(value)) put(value as Tree, key, fillTimes((value as Tree)[key], time))
  return value
}
