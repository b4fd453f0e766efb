import type { Trees } from '../../src/store/replica.js'
import { toNode, updateAt, type Node } from '../../src/tree/node.js'
import { below, isRecord, type Tree } from '../../src/tree/record.js'
import { Revision } from '../record/revision.js'
import { SOURCES, STATES, type Entry } from '../record/timeline.js'
import type { FrameRecord } from '../record/traffic.js'
import { FORMAT, VERSION, type History } from './export.js'
import { inSlices } from './slices.js'
import { brief } from './text.js'

type Check = (value: unknown) => boolean

const isText: Check = (value) => typeof value === 'string'
const optional =
  (check: Check): Check =>
  (value) =>
    value === undefined || check(value)
const listOf =
  (check: Check): Check =>
  (value) =>
    Array.isArray(value) && value.every(check)
const oneOf =
  (...allowed: unknown[]): Check =>
  (value) =>
    allowed.includes(value)
const isPath = listOf(isText)

const FILE: Record<string, Check> = {
  name: isText,
  base: isRecord,
  entries: Array.isArray,
  frames: Array.isArray,
}

const ENTRY: Record<string, Check> = {
  id: Number.isInteger,
  time: Number.isFinite,
  source: oneOf(...SOURCES),
  state: oneOf(...STATES),
  reason: optional(isText),
  roundTrip: optional(Number.isFinite),
  follows: optional(Number.isInteger),
  paths: listOf(isPath),
  woke: listOf(isPath),
  mutation: optional(
    (value) => isRecord(below(value, 'merge')) && isRecord(below(value, 'delete')),
  ),
  changes: listOf((change) => isPath(below(change, 'path'))),
}

const FRAME: Record<string, Check> = {
  id: Number.isInteger,
  time: Number.isFinite,
  direction: oneOf('in', 'out'),
  type: oneOf('call', 'cast', 'reply', 'error'),
  key: optional((value) => isText(value) || Number.isFinite(value)),
  action: isText,
  simulated: optional(oneOf(true, false)),
  asked: optional(isRecord),
  body: () => true,
}

/** The fields of a shape, and no others. */
function pick(value: unknown, shape: Record<string, Check>, where: string): Tree {
  const fields: Tree = {}
  for (const [name, check] of Object.entries(shape)) {
    if (check((fields[name] = below(value, name)))) continue
    throw new Error(`It is damaged: ${where} has no valid "${name}".`)
  }
  return fields
}

function parse(text: string): Tree {
  let file: unknown
  try {
    file = JSON.parse(text)
  } catch {
    throw new Error(text.trim() ? 'It is not JSON, or it was cut short.' : 'It is empty.')
  }
  if (below(file, 'format') !== FORMAT) {
    throw new Error('It is not a Riptide devtools history. Choose a file made with Export.')
  }
  const version = below(file, 'version')
  if (version !== VERSION) {
    throw new Error(
      `It has version ${brief(version, 20)}, and this panel reads version ${VERSION}.`,
    )
  }
  return pick(file, FILE, 'the file')
}

/** A file does not tell pending values from confirmed ones. */
const settled = (root: Node): Trees => ({ visible: root, confirmed: root })

/** Reads an exported history. It rejects with a message for the user if the file is wrong. */
export async function importHistory(text: string): Promise<History> {
  const file = parse(text)
  const entries: Entry[] = []
  let trees = settled(toNode(file.base))
  await inSlices(file.entries as unknown[], (item) => {
    const where = `entry ${entries.length + 1}`
    const { changes, ...fields } = pick(item, ENTRY, where)
    if ((fields.id as number) <= (entries.at(-1)?.id ?? -Infinity)) {
      throw new Error(`It is damaged: ${where} is out of order.`)
    }
    const before = trees
    let root = before.visible
    for (const { path, value } of changes as { path: string[]; value?: unknown }[]) {
      root = updateAt(root, path, () => toNode(value))
    }
    trees = settled(root)
    entries.push({ ...fields, revision: Revision.of(before, trees) } as Entry)
  })
  const frames = (file.frames as unknown[]).map(
    (item, at) => ({ ...pick(item, FRAME, `frame ${at + 1}`), id: at }) as unknown as FrameRecord,
  )
  return { name: file.name as string, entries, frames }
}
