import { Committed } from '../../server/committed.js'
import { toLimits } from '../../server/limits.js'
import { sizeOf } from '../../server/tree-size.js'
import type { Node } from '../../tree/node.js'
import { randomId } from '../../tree/uuid.js'
import { partsOf } from './checkpoint.js'
import { encodeBody } from './entries.js'
import type { Overwrite, Store } from './store.js'

/** Makes a tree all that a store holds, whole or not at all. Gives its size, unless it was not allowed to. */
export async function fill(
  store: Store,
  root: Node,
  overwrite: Overwrite,
  progress?: (share: number) => void,
): Promise<number | undefined> {
  const treeBytes = sizeOf(root)
  function* parts(): Generator<string> {
    let written = 0
    for (const part of partsOf(new Committed(toLimits(), root))) {
      yield part
      progress?.(Math.min((written += part.length) / treeBytes, 1))
    }
  }
  const entry = { token: randomId(), treeBytes, body: encodeBody([]) }
  return (await store.replace(parts(), entry, overwrite)) ? treeBytes : undefined
}
