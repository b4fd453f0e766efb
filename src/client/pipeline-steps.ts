import type { WriteContent } from '../sync/port.js'
import { applyMutation, holdsEmptied, isDeletion, type Mutation } from '../tree/apply.js'
import { checkLeaves } from '../tree/inside.js'
import { isLeaf, walkMutation } from '../tree/layers.js'
import { Mutation as Mutations } from '../tree/mutation.js'
import { isLeafNode, nodeAt, type Node } from '../tree/node.js'
import type { Path } from '../tree/path.js'
import type { Range } from '../tree/range.js'
import { Trie } from '../tree/trie.js'
import { copyMutation, writeAt } from '../tree/value.js'

/** One step of `riptide.pipeline`, as it is sent. */
export type Step = { path: Path } & (
  | ({ op: 'get' } & Range)
  | { op: 'set' | 'merge' | 'remove'; value?: unknown }
  | { op: 'increment'; by: number }
  | { op: 'expire'; ms: number }
)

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
function checkOwnLeaves(steps: readonly Step[], mutations: (Mutation | undefined)[]): void {
  let root: Node
  for (const [at, { op, path }] of steps.entries()) {
    const mutation = op === 'increment' ? writeAt(path, 0, 'json') : mutations[at]
    if (!mutation) continue
    checkLeaves(root, mutation, [path])
    if (at < steps.length - 1) root = applyMutation(root, mutation)
  }
}

/** The write that shows what the steps do to `root`, and stands in for them where a mutation can. */
export function toWrite(steps: readonly Step[], root: Node): WriteContent {
  const mutations = steps.map((step) =>
    step.op === 'set' || step.op === 'merge' || step.op === 'remove'
      ? writeAt(step.path, step.value, 'json', step.op !== 'merge')
      : undefined,
  )
  checkOwnLeaves(steps, mutations)
  const paths = steps.filter(({ op }) => op !== 'get').map(({ path }) => path)
  const needs = steps.find((_, at) => !mutations[at])?.op
  // Increments are shown after the mutation. One that is overwritten shows as any number would.
  const increments = lastingIncrements(steps, mutations)
  const lasting = new Set(increments.map(({ step }) => step))
  const shown = steps.flatMap(({ op, path }, at) =>
    op === 'increment' && !lasting.has(at) ? writeAt(path, 0, 'json') : (mutations[at] ?? []),
  )
  const mutation = combineOver(root, shown)
  return { mutation, increments: increments.length ? increments : undefined, steps, needs, paths }
}
