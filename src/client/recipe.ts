import { Immer, isDraft } from 'immer'
import { RiptideError } from '../tree/error.js'
import { formatPath, type Path } from '../tree/path.js'

/** Our own instance: the exported one carries the application's settings. */
const immer = /* @__PURE__ */ new Immer({ autoFreeze: false })

/** What a recipe did with its draft. immer cannot tell: it skips an assignment of the same value. */
class Witness {
  edited = false
  looked = false
  /** The last value that was read from the draft or assigned to it. */
  last: unknown
  private readonly watched = new Map<unknown, unknown>()
  private readonly drafts = new Map<unknown, unknown>()

  /** A stand-in for a draft, and in turn for each draft inside it. */
  watch(draft: unknown): unknown {
    if (!isDraft(draft)) return draft
    if (!this.watched.has(draft)) {
      const proxy = new Proxy(draft as object, this.traps)
      this.watched.set(draft, proxy)
      this.drafts.set(proxy, draft)
    }
    return this.watched.get(draft)
  }

  /** The draft behind a stand-in. Any other value is itself. */
  unwrap(value: unknown): unknown {
    return this.drafts.get(value) ?? value
  }

  private readonly traps: ProxyHandler<object> = {
    get: (draft, key) => {
      const value: unknown = Reflect.get(draft, key)
      if (typeof key === 'symbol') return value
      this.looked = true
      return this.watch((this.last = value))
    },
    set: (draft, key, value) => {
      this.edited = true
      return Reflect.set(draft, key, (this.last = this.unwrap(value)))
    },
    deleteProperty: (draft, key) => {
      this.edited = true
      return Reflect.deleteProperty(draft, key)
    },
  }
}

/**
 * Runs an immer recipe. immer takes whatever an arrow function happens to return for the new value,
 * as the `true` of `(row) => (row.done = true)`. Here such a value never replaces the draft.
 */
export function runRecipe(path: Path, base: unknown, recipe: (draft: never) => unknown): unknown {
  const refuse = (message: string): never => {
    throw new RiptideError('invalid_value', `The recipe for ${formatPath(path)} ${message}`, {
      path,
    })
  }
  const witness = new Witness()
  return immer.produce(base, (draft: unknown) => {
    const result = witness.unwrap(recipe(witness.watch(draft) as never))
    if (result instanceof Promise) {
      result.catch(() => {})
      refuse('cannot be async. Await before update.')
    }
    if (result === undefined || result === draft) return undefined
    const { edited, looked, last } = witness
    if (edited) {
      // What an assignment, a delete, a push or a sort gives.
      if (Object(result) !== result || result === last || isDraft(result)) return undefined
      refuse('edits its draft and also returns a value. Do only one: put braces around an edit.')
    }
    // `row.done ||= true` and `row.open && (row.done = true)` may skip their edit, and then give a
    // field or false. Only the source tells them from `(row) => row.inner`, which means it.
    if (looked && (result === last || result === false) && /&&|\|\||\?\?/.test(String(recipe))) {
      refuse('returns what may be a skipped edit. Put braces around an edit, or use set.')
    }
    return result as never
  })
}
