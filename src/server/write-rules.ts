import { isDeletion, type Mutation } from '../tree/apply.js'
import { toError } from '../tree/error.js'
import { isLeaf } from '../tree/layers.js'
import { changedKeys, child, keysOf, type Node } from '../tree/node.js'
import type { Path } from '../tree/path.js'
import { below, isRecord, keysOfBoth, nest, put, type Tree } from '../tree/record.js'
import { copyMutation } from '../tree/value.js'
import type { Hook, Hooks } from './hooks.js'
import { fitsPart, paramsOf, type Effect } from './interceptor.js'
import { heed, ReadRules } from './read-rules.js'
import type { Report } from './refusal.js'
import { wait, type Task } from './task.js'

/** A path at which a hook is asked about a write. */
interface Place {
  path: string[]
  layer: Mutation
  value: unknown
  /** Whether the mutation itself has a branch here. */
  named: boolean
}

/**
 * The places of a write, parents first. A stored branch that the write wipes out, by a delete or a
 * leaf at or above it, is a place too, whose layer deletes each child: so writing to an ancestor is
 * no way round a rule. With `since`, only what has appeared after that tree counts.
 */
function placesOf(mutation: Mutation, root: Node, pattern?: Path, since?: [Node]): Place[] {
  const places: Place[] = []
  function walk(
    path: string[],
    merge: unknown,
    remove: unknown,
    [node, old]: [Node, Node],
    wiped: boolean,
  ): void {
    if (since && node === old) return
    wiped ||= isDeletion(remove) || isLeaf(merge)
    const lost = !wiped ? [] : since ? changedKeys(old, node) : keysOf(node)
    const named = isRecord(merge) || isRecord(remove)
    if (!pattern || path.length === pattern.length) {
      const fresh = lost.filter((key) => child(old, key) === undefined)
      const whole = pattern && (!since || (wiped && old === undefined))
      if (fresh.length || whole || (named && !since)) {
        let marks = isRecord(remove) ? remove : {}
        if (fresh.length) marks = { ...marks }
        for (const key of fresh) put(marks, key, 1)
        const layer = { merge: isRecord(merge) ? merge : {}, delete: marks }
        places.push({ path, layer, value: merge, named: named && !since })
      }
      if (pattern) return
    }
    const keys = keysOfBoth(merge, remove)
    for (const key of lost.length ? new Set([...keys, ...lost]) : keys) {
      if (pattern && !fitsPart(key, pattern[path.length])) continue
      const nodes: [Node, Node] = [child(node, key), child(old, key)]
      walk([...path, key], below(merge, key), below(remove, key), nodes, wiped)
    }
  }
  walk([], mutation.merge, mutation.delete, [root, since?.[0]], false)
  return places
}

function ask({ pattern, call }: Hook, place: Place, mutation: Mutation, state: object): unknown {
  const { path, layer, value } = place
  if (!pattern) return call(path, layer, mutation, state)
  return call({ params: paramsOf(path, pattern), path, layer, value, mutation, state })
}

/** Runs the three kinds of hook that see writes. */
export class WriteRules {
  /** The read rules, for the reads inside a write. They too see the writes ahead of it. */
  readonly reads: ReadRules
  private readonly hooks: Hooks

  constructor(
    hooks: Hooks,
    asRule: (rule: () => unknown) => unknown,
    private readonly report: Report,
  ) {
    const scoped = (list: Hook[]): Hook[] =>
      list.map(({ pattern, call }) => ({ pattern, call: (...args) => asRule(() => call(...args)) }))
    this.hooks = {
      ...hooks,
      mutationBefore: scoped(hooks.mutationBefore),
      queryBefore: scoped(hooks.queryBefore),
      queryResolve: scoped(hooks.queryResolve),
    }
    this.reads = new ReadRules(this.hooks)
  }

  /** Gives what the rules add to a write over `root`, or throws their refusal. */
  *before(mutation: Mutation, root: Node, state: object, since?: [Node]): Task<Mutation[]> {
    const additions: Mutation[] = []
    for (const hook of this.hooks.mutationBefore) {
      for (const place of placesOf(mutation, root, hook.pattern, since)) {
        const answer = yield* wait(ask(hook, place, mutation, state))
        if (!answer) continue
        heed(answer, place.path)
        const { merge, delete: marks, combine } = answer as Partial<Mutation> & { combine?: Tree }
        // A stamp on a row that is being deleted would bring the row back.
        if (place.named && (merge !== undefined || marks !== undefined)) {
          const here = { merge: nest(place.path, merge), delete: nest(place.path, marks) }
          additions.push(copyMutation(here as Mutation, 'json'))
        }
        if (combine) additions.push(copyMutation(combine, 'json'))
      }
    }
    return additions
  }

  /** The calls of `mutationAfter` that a write needs once it is stored. `root` is the tree before it. */
  afterwards(mutation: Mutation, root: Node, state: object): (() => unknown)[] {
    return this.callsOf('mutationAfter', mutation, root, state)
  }

  /** Makes the calls for a stored write, one by one. They cannot fail it. */
  *tell(calls: (() => unknown)[], name = 'mutationAfter', take?: (answer: unknown) => void): Task {
    for (const call of calls) {
      try {
        const answer = yield* wait(call())
        take?.(answer)
      } catch (cause) {
        this.report(toError(cause, 'callback', `${name} threw; the write is stored`))
      }
    }
  }

  /** Hands each effect of a stored write to `start`. */
  effects(mutation: Mutation, root: Node, state: object, start: (effect: Effect) => void): Task {
    const calls = this.callsOf('mutationEffect', mutation, root, state)
    return this.tell(calls, 'mutationEffect', (answer) => {
      if (typeof answer === 'function') start(answer as Effect)
    })
  }

  private callsOf(
    name: 'mutationAfter' | 'mutationEffect',
    mutation: Mutation,
    root: Node,
    state: object,
  ): (() => unknown)[] {
    return this.hooks[name].flatMap((hook) =>
      placesOf(mutation, hook.pattern && root, hook.pattern).map(
        (place) => () => ask(hook, place, mutation, state),
      ),
    )
  }
}
