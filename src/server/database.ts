import { applyMutation, holdsEmptied, isDeletion, type Mutation } from '../tree/apply.js'
import { toError } from '../tree/error.js'
import { Mutation as Mutations } from '../tree/mutation.js'
import { child, isBranch, type Node } from '../tree/node.js'
import { below, isEqual, isRecord, keysOfBoth, put, type Tree } from '../tree/record.js'
import { Effects, type EffectOptions } from './effects.js'
import { Expiries } from './expiries.js'
import type { Hooks } from './hooks.js'
import { ReadRules } from './read-rules.js'
import { refusal, type Report } from './refusal.js'
import { Subscriptions, type Writer } from './subscriptions.js'
import { run, type Task } from './task.js'
import { WriteRules } from './write-rules.js'

/** A write that may depend on the tree. */
export interface Transaction {
  state: object
  writer?: Writer
  /** The mutation to make of `root`. It is asked again if the tree changes while a rule waits. */
  plan(root: Node): Task<Mutation> | Mutation
  /** Runs in the same step as the commit, before anyone hears of it. */
  committed?(): void
}

const MOST_ROUNDS = 32

const isEmpty = ({ merge, delete: marks }: Mutation): boolean => !keysOfBoth(merge, marks).length

/** Drops empty branches. One that stands for a leaf's removal becomes a delete, which JSON can say. */
function tidy(merge: unknown, remove: unknown, node: Node): [merge: unknown, remove: unknown] {
  let values: unknown = isRecord(merge) ? undefined : merge
  let marks: unknown = isRecord(remove) ? undefined : remove
  for (const key of keysOfBoth(merge, remove)) {
    const inner = isDeletion(remove) ? undefined : child(node, key)
    const [value, mark] = tidy(below(merge, key), below(remove, key), inner)
    if (value !== undefined) put((values ??= {}) as Tree, key, value)
    if (mark !== undefined) put((marks ??= {}) as Tree, key, mark)
  }
  const leaf = node !== undefined && !isBranch(node)
  return [values, leaf && values === undefined && holdsEmptied(merge) ? 1 : marks]
}

/** One mutation, fit for the wire, that does to `root` what the given ones do in order. */
export function combineOver(root: Node, mutations: Mutation[]): Mutation {
  if (mutations.length === 1) return mutations[0]!
  const combined = Mutations.combine(mutations)
  const [merge = {}, marks = {}] = tidy(combined.merge, combined.delete, root)
  return { merge, delete: marks } as Mutation
}

/** The tree, and the one way to change it: rules, commit, casts, then what follows a write. */
export class Database {
  readonly reads: ReadRules
  readonly writes: WriteRules
  readonly subscriptions: Subscriptions
  readonly expiries = new Expiries()
  readonly listeners = new Set<(mutation: Mutation) => void>()
  private readonly effects: Effects

  constructor(
    public root: Node,
    hooks: Hooks,
    effects: EffectOptions | undefined,
    readonly report: Report,
  ) {
    this.reads = new ReadRules(hooks)
    this.writes = new WriteRules(hooks, report)
    this.subscriptions = new Subscriptions(this.reads, report)
    this.effects = new Effects(effects, report)
  }

  /** Stores a mutation. Gives it with what the rules added, or throws their refusal. */
  write(mutation: Mutation, state: object, writer?: Writer): Task<Mutation> {
    return this.transact({ state, writer, plan: () => mutation })
  }

  /**
   * No lock is held while a rule waits, so a slow rule delays nobody else and may itself write.
   * Instead, a write commits only over the very tree that it was last checked against.
   */
  *transact({ state, writer, plan, committed }: Transaction): Task<Mutation> {
    let checked: { mutation: Mutation; root: Node; parts: Mutation[] } | undefined
    for (let round = 0; !checked || checked.root !== this.root; round++) {
      if (round === MOST_ROUNDS) {
        throw refusal(['conflict', 'The data kept changing while the rules ran. Write again.'])
      }
      const { root } = this
      const planned = plan(root)
      const mutation = 'merge' in planned ? planned : yield* planned
      const same = checked && isEqual(checked.mutation, mutation) ? checked : undefined
      const added = isEmpty(mutation)
        ? []
        : yield* this.writes.before(mutation, root, state, same && [same.root])
      checked = { mutation, root, parts: [...(same?.parts ?? [mutation]), ...added] }
    }

    const before = this.root
    const mutation = combineOver(before, checked.parts)
    this.root = applyMutation(before, mutation)
    this.expiries.follow(mutation, before, this.root)
    committed?.()
    if (isEmpty(mutation)) return mutation
    this.subscriptions.publish(mutation, before, writer)
    for (const listener of this.listeners) {
      try {
        listener(mutation)
      } catch (cause) {
        this.report(toError(cause, 'callback', 'A listener of onCommit threw'))
      }
    }
    yield* this.writes.after(mutation, before, state)
    void run(this.writes.effects(mutation, before, state, (effect) => this.effects.start(effect)))
    return mutation
  }

  /** Stops every timer, for good. */
  close(): void {
    this.expiries.close()
    this.effects.close()
  }
}
