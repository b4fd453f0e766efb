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

/** Until an application has asked for one, no write needs to be searched for it. */
let isInUse = false

/**
 * In a write, the milliseconds since 1970 on the server's clock when it takes that write. Until the
 * answer comes, the client's best guess shows.
 */
export const serverTime = (): number => {
  isInUse = true
  return SERVER_TIME as never
}

/** Puts `time` in the place of each `serverTime()` in a tree that the caller owns. Gives their paths. */
export function fillTimes(tree: unknown, time: number): Path[] {
  const paths: Path[] = []
  for (const key of isInUse ? ownKeys(tree) : []) {
    const value = (tree as Tree)[key]
    if (value !== SERVER_TIME) for (const path of fillTimes(value, time)) paths.push([key, ...path])
    else {
      put(tree as Tree, key, time)
      paths.push([key])
    }
  }
  return paths
}
