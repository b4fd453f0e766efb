import { applyMutation, type Mutation } from '../tree/apply.js'
import { nodeAt, type Node } from '../tree/node.js'
import { formatPath, startsWith, type Path } from '../tree/path.js'
import { isEqual } from '../tree/record.js'
import { Trie } from '../tree/trie.js'
import { writeAt } from '../tree/value.js'
import type { Write } from './change.js'
import { combineOver } from './combine.js'
import type { Database, Transaction } from './database.js'
import { overLimit, type Limits } from './limits.js'
import { valueOf, type Opened } from './queries.js'
import { invalid, refusal } from './refusal.js'
import { toSteps, type Step } from './steps.js'
import { deferred, wait, type Task } from './task.js'

/** What to store with a pipeline that has these results. */
type Notes = (results: unknown[]) => Pick<Write, 'writeId' | 'outcome'>

const deletion = (path: Path): Mutation => writeAt(path, undefined, 'json', true)

/** Runs `riptide.pipeline`. */
export class Pipelines {
  /** By path, the end of the latest pipeline that increments it. */
  private readonly turns = new Map<string, Promise<void>>()

  constructor(
    private readonly database: Database,
    private readonly limits: Limits,
  ) {}

  /** Gives one result for each step, or nothing if it no longer stands, or throws its refusal. */
  *run(
    given: unknown,
    transaction: Omit<Transaction, 'plan'>,
    notes: Notes,
  ): Task<unknown[] | undefined> {
    const { state } = transaction
    const { limits, database, turns } = this
    if (!Array.isArray(given)) throw invalid('A pipeline has the form { steps: [...] }.')
    if (given.length > limits.pipelineSteps) throw overLimit(limits, 'pipelineSteps')
    const steps = toSteps(given, limits)

    // An increment tells its caller the number, and a condition whether it held: they read as well.
    const reads = new Map<Step, Opened>()
    for (const step of steps) {
      if (step.op === 'write' || step.op === 'expire') continue
      const range = step.op === 'get' ? step.range : undefined
      const part = { path: step.path, range, subscribe: false }
      reads.set(step, { part, virtual: yield* database.writes.reads.open(part, state) })
    }

    // Increments of one path take turns. Under a slow rule they would keep undoing each other's plans.
    const counters = steps.flatMap((step) => (step.op === 'increment' ? formatPath(step.path) : []))
    const ahead = counters.flatMap((counter) => turns.get(counter) ?? [])
    const [turn, pass] = deferred()
    for (const counter of counters) turns.set(counter, turn)
    const release = (): void => {
      for (const counter of counters) if (turns.get(counter) === turn) turns.delete(counter)
      pass()
    }
    try {
      if (ahead.length) yield* wait(Promise.all(ahead))
      const placed = (lingers: boolean): void => {
        release()
        transaction.placed?.(lingers)
      }
      return yield* this.commit(steps, reads, { ...transaction, placed }, notes)
    } finally {
      release()
    }
  }

  private *commit(
    steps: Step[],
    reads: Map<Step, Opened>,
    transaction: Omit<Transaction, 'plan'>,
    notesFor: Notes,
  ): Task<unknown[] | undefined> {
    const { state } = transaction
    const { database, limits } = this
    let results: unknown[] = []
    let expiring = new Trie<Step & { op: 'expire' }>()
    const mayExpire = new Set<string>()

    function* plan(root: Node): Task<Mutation> {
      const checked = results
      const mutations: Mutation[] = []
      let tree = root
      let bytes = 0
      const apply = (mutation: Mutation): void => {
        mutations.push(mutation)
        tree = applyMutation(tree, mutation)
      }
      results = []
      expiring = new Trie()
      for (const [at, step] of steps.entries()) {
        const read = reads.get(step)
        if (step.op === 'if_exists') {
          const found = read!.virtual ? read!.virtual.node : nodeAt(tree, step.path)
          if (found === undefined) throw refusal(['unmet', at], step.path)
          results.push(null)
          continue
        }
        let result = read && valueOf(read, tree)
        if (step.op === 'expect') {
          yield* database.writes.reads.checkInside(read!.part, result, state)
          if (!isEqual(result, step.value)) throw refusal(['unmet', at], step.path)
          result = undefined
        } else if (step.op === 'get') {
          bytes += JSON.stringify(result ?? null).length
          if (bytes > limits.backlogBytes) throw overLimit(limits, 'backlogBytes')
          yield* database.writes.reads.checkInside(read!.part, result, state, checked[at])
        } else if (step.op === 'increment') {
          if (result === undefined) result = 0
          result = typeof result === 'number' && !read!.virtual ? result + step.by : NaN
          if (!Number.isFinite(result)) throw refusal(['not_a_number', step.path], step.path)
          apply(writeAt(step.path, result, 'json'))
        } else if (step.op === 'write') {
          apply(step.mutation)
          result = step.result
          const inside = expiring.at(step.path)?.all() ?? []
          for (const other of [...expiring.above(step.path), ...inside]) {
            const replaced = step.replaces && startsWith(other.path, step.path)
            if (replaced || nodeAt(tree, other.path) === undefined)
              expiring.remove(other.path, other)
          }
        } else if (nodeAt(tree, step.path) !== undefined) {
          const name = formatPath(step.path)
          if (!mayExpire.has(name)) yield* database.writes.before(deletion(step.path), tree, state)
          mayExpire.add(name)
          expiring.at(step.path)?.items.clear()
          expiring.add(step.path, step)
        }
        results.push(result ?? null)
      }
      return combineOver(root, mutations)
    }

    const notes: Transaction['notes'] = (root) => {
      const expiries = expiring
        .all()
        .filter(({ path }) => nodeAt(root, path) !== undefined)
        // The delete is made in the name of who asked for it, even if they log out meanwhile.
        .map(({ path, ms }) => ({ path, at: Date.now() + ms, state: { ...state } }))
      return { ...notesFor(results), expiries: expiries.length ? expiries : undefined }
    }
    return (yield* database.transact({ ...transaction, plan, notes })) && results
  }
}
