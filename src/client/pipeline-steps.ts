import type { WriteContent } from '../sync/port.js'
import { holdsEmptied, isDeletion, type Mutation } from '../tree/apply.js'
import { applyEdit, asMutation, type Edit } from '../tree/edit.js'
import { checkLeaves } from '../tree/inside.js'
import { isLeaf, walkMutation } from '../tree/layers.js'
import { Mutation as Mutations } from '../tree/mutation.js'
import { isLeafNode, nodeAt, type Node } from '../tree/node.js'
import type { Path } from '../tree/path.js'
import type { Range } from '../tree/range.js'
import { SERVER_TIME, timesIn } from '../tree/server-time.js'
import { timeAt } from '../tree/timed.js'
import { Trie } from '../tree/trie.js'
import { copyMutation, editAt, writeAt } from '../tree/value.js'

/** One step of `riptide.pipeline`, as it is sent. */
export type Step =
  | ({ op: 'get'; path: Path } & Range)
  | { op: 'set' | 'merge' | 'remove' | 'expect'; path: Path; value?: unknown }
  | { op: 'if_exists'; path: Path }
  | { op: 'increment'; path: Path; by: number }
  | { op: 'expire'; path: Path; ms: number }
  | { op: 'server_time'; paths: Path[] }

type Increment = NonNullable<WriteContent['increments']>[number]

/** The increments that no later step overwrites, in order. */
function lastingIncrements(
  steps: readonly Step[],
  mutations: (Mutation | undefined)[],
): Increment[] {
  const counters = new Trie<Increment>()
  function overwrite(path: Path, merge: unknown, remove: unknown): boolean {
    const level = counters.at(path)
    if (merge !== undefined || isDeletion(remove)) level?.items.clear()
    if (isLeaf(merge) || isDeletion(remove)) level?.children.clear()
    return Boolean(level?.children.size)
  }
  for (const [at, step] of steps.entries()) {
    const mutation = mutations[at]
    if (mutation) walkMutation(mutation, overwrite)
    if (step.op !== 'increment') continue
    const { path, by } = step
    for (const above of counters.above(path.slice(0, -1))) counters.remove(above.path, above)
    counters.add(path, { path, by, step: at })
  }
  return counters.all().sort((a, b) => a.step - b.step)
}

/** One mutation for several. JSON cannot say that a branch replaced a leaf and was then emptied. */
function combineOver(root: Node, mutations: Mutation[]): Mutation {
  const combined = Mutations.combine(mutations)
  const buried: Mutation[] = []
  walkMutation(combined, (path, merge) => {
    if (!holdsEmptied(merge)) return false
    if (isLeafNode(nodeAt(root, path))) buried.push(Mutations.putDelete(path))
    return true
  })
  return copyMutation(buried.length ? Mutations.combine([...buried, combined]) : combined, 'json')
}

/** Refuses a step that reaches into an earlier step's leaf. The combined mutation would hide that. */
function checkOwnLeaves(steps: readonly Step[], edits: (Edit | undefined)[]): void {
  let root: Node
  for (const [at, step] of steps.entries()) {
    const edit = step.op === 'increment' ? editAt(step.path, 0, 'json') : edits[at]
    if (!edit) continue
    checkLeaves(root, edit)
    if (at < steps.length - 1) root = applyEdit(root, edit)
  }
}

/** The paths that are to get the server's time, and that no later step overwrites. */
function lastingTimes(steps: readonly Step[], mutations: (Mutation | undefined)[]): Path[] {
  if (!steps.some(({ op }) => op === 'server_time')) return []
  const marked = steps.flatMap((step, at) =>
    step.op === 'server_time' ? timeAt(step.paths, SERVER_TIME) : (mutations[at] ?? []),
  )
  return timesIn(Mutations.combine(marked).merge)
}

const onlyLooks = ({ op }: Step): boolean => op === 'get' || op === 'expect' || op === 'if_exists'

/** The paths at which the steps expect a value, before any of them has written. */
function requiredPaths(steps: readonly Step[]): Path[] {
  const paths: Path[] = []
  for (const step of steps) {
    if (!onlyLooks(step)) break
    if (step.op === 'if_exists' || (step.op === 'expect' && step.value !== undefined))
      paths.push(step.path)
  }
  return paths
}

const unlessEmpty = <Item>(items: Item[]): Item[] | undefined => (items.length ? items : undefined)

/** The write that shows what the steps do to `root`, and stands in for them where a mutation can. */
export function toWrite(steps: readonly Step[], root: Node): WriteContent {
  const edits = steps.map((step) =>
    step.op === 'set' || step.op === 'merge' || step.op === 'remove'
      ? editAt(step.path, step.value, 'json', step.op !== 'merge')
      : undefined,
  )
  checkOwnLeaves(steps, edits)
  const mutations = edits.map((edit) => edit && asMutation(edit))
  const paths = steps.flatMap((step) =>
    onlyLooks(step) || step.op === 'server_time' ? [] : [step.path],
  )
  const needs = steps.find((_, at) => !mutations[at])?.op
  // Increments are shown after the mutation. One that is overwritten shows as any number would.
  const increments = lastingIncrements(steps, mutations)
  const lasting = new Set(increments.map(({ step }) => step))
  const shown = steps.flatMap((step, at) =>
    step.op === 'increment' && !lasting.has(at)
      ? writeAt(step.path, 0, 'json')
      : (mutations[at] ?? []),
  )
  return {
    mutation: combineOver(root, shown),
    increments: unlessEmpty(increments),
    requires: unlessEmpty(requiredPaths(steps)),
    times: unlessEmpty(lastingTimes(steps, mutations)),
    steps,
    needs,
    paths,
  }
}
