import type { Index } from '../tree/indexes.js'
import { nodeAt, toNode, type Node } from '../tree/node.js'
import { matches, type Path } from '../tree/path.js'
import type { QueryPart } from '../tree/query.js'
import { below, ownKeys, type Tree } from '../tree/record.js'
import { copyValue } from '../tree/value.js'
import { Hindsight, type Judged } from './hindsight.js'
import type { Hook, Hooks } from './hooks.js'
import { fitsPart, paramsOf, type ReadOptions } from './interceptor.js'
import type { ListRequest } from './lists/request.js'
import type { Guards } from './lists/scope.js'
import { refusal } from './refusal.js'
import { wait, type Task } from './task.js'

/** One path of a query, with its list if an index serves that. */
export interface Asked extends QueryPart {
  list?: ListRequest | undefined
}

/** Whether a path and a pattern agree for as far as both go. */
const agrees = (path: Path, pattern: Path): boolean =>
  path.every((key, at) => at >= pattern.length || fitsPart(key, pattern[at]))

/** Whether a rule has a say about anything under a path, apart from what it says of the path. */
const looksInside = ({ pattern }: Hook, path: Path): boolean =>
  !pattern || (path.length < pattern.length && agrees(path, pattern))

const optionsOf = ({ range, subscribe, list }: Asked): ReadOptions => {
  const options: Tree = subscribe ? { subscribe } : {}
  if (list) return { ...options, ...list.options }
  for (const name of ['min', 'max', 'limit'] as const) {
    if (range?.[name] !== undefined) options[name] = range[name]
  }
  return options
}

function ask({ pattern, call }: Hook, path: Path, options: ReadOptions, state: object): unknown {
  if (!pattern) return call([...path], options, state)
  if (path.length < pattern.length || !agrees(path, pattern)) return undefined
  // A range is about the children of the path asked, so it says nothing of a path above that.
  if (path.length > pattern.length) options = options.subscribe ? { subscribe: true } : {}
  const params = paramsOf(path, pattern)
  return call({ params, path: path.slice(0, pattern.length), options, state })
}

/** Throws the refusal in a rule's answer, if it holds one. */
export function heed(answer: unknown, path: Path): void {
  const error = (answer as { error?: unknown } | undefined)?.error
  if (error !== undefined) throw refusal(error, path)
}

/** Calls a rule that is asked about the data at some paths. */
type Show = (paths: Judged['paths'], call: () => unknown) => unknown

interface Descent {
  pattern: Path | undefined
  askAt(path: Path): unknown
}

// Not a closure: each new generator function has a prototype of its own, which is slow per cast.
function* descend(descent: Descent, path: Path, tree: unknown, known: unknown): Task {
  const { pattern, askAt } = descent
  if (tree === known || (pattern && path.length >= pattern.length)) return
  for (const key of ownKeys(tree)) {
    if (pattern && !fitsPart(key, pattern[path.length])) continue
    const inner = [...path, key]
    const passed = below(known, key)
    const answer = passed === undefined && askAt(inner)
    if (answer) heed(yield* wait(answer), inner)
    const next = (tree as Tree)[key]
    if (typeof next === 'object') yield* descend(descent, inner, next, passed)
  }
}

/** Decides what a connection may see. Each check throws its refusal. */
export class ReadRules {
  /** Whether any rule can refuse a read. */
  readonly active: boolean

  constructor(
    private readonly hooks: Hooks,
    private readonly indexes: readonly Index[] = [],
    readonly hindsight = new Hindsight(),
    private readonly show: Show = (_, call) => call(),
  ) {
    this.active = hooks.queryBefore.length > 0
  }

  /** The same rules, for data that was taken from `root`. */
  asOf(root: Node): ReadRules {
    if (!this.active) return this
    const show: Show = (paths, call) => this.hindsight.during({ root, paths }, call)
    return new ReadRules(this.hooks, this.indexes, this.hindsight, show)
  }

  /** What the rules may refuse of the rows under a path. */
  guardsUnder(path: Path): Guards {
    const inside = this.hooks.queryBefore.filter((hook) => looksInside(hook, path))
    const rests = inside.map(({ pattern }) => pattern?.slice(path.length))
    return {
      rows: rests.some((rest) => !rest || rest.length === 1),
      field: (name) => rests.some((rest) => rest?.length === 2 && fitsPart(name, rest[1])),
    }
  }

  /** Checks the path that was asked for. `sent` gives the parts of it that a cast holds. */
  *check(part: Asked, state: object, sent = (): Path[] => [part.path]): Task {
    for (const hook of this.hooks.queryBefore) {
      const answer = this.show(sent, () => ask(hook, part.path, optionsOf(part), state))
      if (answer) heed(yield* wait(answer), part.path)
    }
  }

  /**
   * Checks each path in `value`, which lies at the path asked, so that reading an ancestor is no way
   * round a rule. The paths in `checked` have passed already.
   */
  *checkInside(part: Asked, value: unknown, state: object, checked?: unknown): Task {
    const { path, subscribe, list } = part
    for (const hook of this.hooks.queryBefore) {
      if (!looksInside(hook, path)) continue
      const within = Object.freeze([...path])
      const options = Object.freeze(subscribe ? { subscribe, within } : { within })
      // A list's `where` is about its rows. It must not pass for that of a branch inside them.
      const aboutRows = list && (hook.pattern?.length ?? 0) <= path.length + 1
      const ofRows = aboutRows && Object.freeze({ ...options, where: list.options.where! })
      const optionsAt = (inner: Path): ReadOptions =>
        ofRows && !this.indexes.some((index) => matches(inner, index.path)) ? ofRows : options
      const askAt = (inner: Path): unknown =>
        this.show(
          () => [inner.slice(0, path.length + 1)],
          () => ask(hook, inner, optionsAt(inner), state),
        )
      yield* descend({ pattern: hook.pattern, askAt }, path, value, checked)
    }
  }

  /** Checks the path asked, and gives its node if the path is virtual. */
  *open(part: Asked, state: object): Task<{ node: Node } | undefined> {
    yield* this.check(part, state)
    for (const hook of this.hooks.queryResolve) {
      const value = yield* wait(ask(hook, part.path, optionsOf(part), state))
      if (value == null) continue
      const depth = hook.pattern?.length ?? part.path.length
      const node = toNode(copyValue(value, part.path.slice(0, depth), 'json'))
      return { node: nodeAt(node, part.path.slice(depth)) }
    }
    return undefined
  }
}
