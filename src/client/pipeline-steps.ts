import type { WriteData } from '../store/outbox.js'
import { isDeletion, type Mutation } from '../tree/apply.js'
import { isLeaf, walkMutation } from '../tree/layers.js'
import { Mutation as Mutations } from '../tree/mutation.js'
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

type Increment = NonNullable<WriteData['increments']>[number]

/** The write that shows what the steps do, and stands in for them where a mutation can. */
export function toWrite(steps: readonly Step[]): Omit<WriteData, 'client' | 'id'> {
  const mutations: Mutation[] = []
  const counters = new Trie<Increment>()
  let needs: string | undefined

  // Increments are shown after the mutation, so those that a later step overwrites must go.
  function overwrite(path: Path, merge: unknown, remove: unknown): boolean {
    const level = counters.at(path)
    if (merge !== undefined || isDeletion(remove)) level?.items.clear()
    if (isLeaf(merge) || isDeletion(remove)) level?.children.clear()
    return Boolean(level?.children.size)
  }

  for (const [at, step] of steps.entries()) {
    const { op, path } = step
    if (op === 'set' || op === 'merge' || op === 'remove') {
      const mutation = writeAt(path, step.value, 'json', op !== 'merge')
      mutations.push(mutation)
      walkMutation(mutation, overwrite)
      continue
    }
    needs ??= op
    if (op !== 'increment') continue
    for (const above of counters.above(path.slice(0, -1))) counters.remove(above.path, above)
    counters.add(path, { path, by: step.by, step: at })
  }

  const increments = counters.all()
  return {
    mutation: copyMutation(Mutations.combine(mutations), 'json'),
    increments: increments.length ? increments : undefined,
    steps,
    needs,
  }
}
