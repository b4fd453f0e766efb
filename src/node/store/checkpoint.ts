// A state as a run of small texts, and back. Each text is an array of items.
import type { Change } from '../../server/change.js'
import { Committed } from '../../server/committed.js'
import type { SavedAccount } from '../../server/ledger.js'
import type { Limits } from '../../server/limits.js'
import { childrenOf } from '../../server/stream.js'
import { sizeOf } from '../../server/tree-size.js'
import { isBranch, toNode, withChanges, type Change as Child, type Node } from '../../tree/node.js'
import type { Path } from '../../tree/path.js'
import { isRecord } from '../../tree/record.js'
import { decodeBody, encodeChange, reviveChange } from './entries.js'
import { damaged, type Position, type Store } from './store.js'

/** About how long a part is. Making one holds up the server for a few milliseconds. */
export const PART_LENGTH = 256 * 1024

type Item =
  | { type: 'children'; path: Path; children: [key: string, value: unknown][] }
  | { type: 'account'; account: SavedAccount }
  | Change

/** Whether a node is plain data that can become JSON in one go. */
export const isSmall = (node: Node): boolean =>
  !isBranch(node) || (isRecord(node) && sizeOf(node, PART_LENGTH) <= PART_LENGTH)

function* treeItems(node: Node, path: Path): Generator<string> {
  let children: string[] = []
  let length = 0
  function* flush(): Generator<string> {
    if (!children.length) return
    yield `{"type":"children","path":${JSON.stringify(path)},"children":[${children.join()}]}`
    children = []
    length = 0
  }
  for (const child of childrenOf(node)) {
    if (isSmall(child[1])) {
      const text = JSON.stringify(child)
      children.push(text)
      if ((length += text.length) > PART_LENGTH) yield* flush()
    } else {
      yield* flush()
      yield* treeItems(child[1], [...path, child[0]])
    }
  }
  yield* flush()
}

/** The parts of a state as it is now. They are made as they are asked for, while it moves on. */
export function partsOf({ root, ledger, expiries, connections }: Committed): Iterable<string> {
  const [accounts, due, registered] = [ledger.save(), expiries.save(), connections.save()]
  function* items(): Generator<string> {
    yield* treeItems(root, [])
    for (const account of accounts) yield JSON.stringify({ type: 'account', account })
    for (const expiry of due) yield encodeChange({ type: 'write', expiries: [expiry] })
    for (const connection of registered) yield encodeChange(connection)
  }
  function* parts(): Generator<string> {
    let part: string[] = []
    let length = 0
    for (const item of items()) {
      part.push(item)
      if ((length += item.length) < PART_LENGTH) continue
      yield `[${part.join()}]`
      part = []
      length = 0
    }
    if (part.length) yield `[${part.join()}]`
  }
  return parts()
}

/** A branch that is being put together from several items. */
class Draft {
  private readonly children: Child[] = []
  private readonly drafts = new Map<string, Draft>()

  add(path: Path, children: [string, unknown][], depth = 0): void {
    const key = path[depth]
    if (key === undefined) {
      for (const [name, value] of children) this.children.push([name, toNode(value)])
      return
    }
    if (!this.drafts.has(key)) this.drafts.set(key, new Draft())
    this.drafts.get(key)!.add(path, children, depth + 1)
  }

  /** Building a wide branch at once is many times quicker than key by key. */
  finish(): Node {
    for (const [key, draft] of this.drafts) this.children.push([key, draft.finish()])
    return withChanges(undefined, this.children.splice(0))
  }
}

/** A store's contents. */
export interface Loaded {
  committed: Committed
  position: Position
  /** The length of the entries since the checkpoint. */
  logged: number
}

function parsing<Parsed>(what: string, parse: () => Parsed): Parsed {
  try {
    return parse()
  } catch {
    throw damaged(`${what} cannot be read`)
  }
}

/** Reads a store's checkpoint, and applies its log. `progress` hears of each text's length. */
export async function load(
  store: Store,
  limits: Limits,
  progress?: (length: number) => void,
): Promise<Loaded> {
  const committed = new Committed(limits)
  const tree = new Draft()
  let position!: Position
  let logged = 0
  await store.load({
    part(body) {
      for (const item of parsing('its checkpoint', () => JSON.parse(body) as Item[])) {
        if (item.type === 'children') tree.add(item.path, item.children)
        else if (item.type === 'account') committed.ledger.restore(item.account)
        else committed.apply(reviveChange(item))
      }
      progress?.(body.length)
    },
    checkpoint({ seq, token, treeBytes }) {
      committed.root = tree.finish()
      committed.treeBytes = treeBytes
      position = { seq, token }
    },
    entry({ seq, token, treeBytes, body }) {
      const { changes } = parsing(`entry ${seq} of its log`, () => decodeBody(body))
      for (const change of changes) committed.apply(change)
      committed.treeBytes = treeBytes
      position = { seq, token }
      logged += body.length
      progress?.(body.length)
    },
  })
  return { committed, position, logged }
}
