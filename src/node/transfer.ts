// `riptide-react import` and `export`.
import { Readable, type Writable } from 'node:stream'
import { pipeline } from 'node:stream/promises'
import { toLimits } from '../server/limits.js'
import { childrenOf } from '../server/stream.js'
import { RiptideError } from '../tree/error.js'
import { toNode, type Node } from '../tree/node.js'
import { formatPath } from '../tree/path.js'
import type { Tree } from '../tree/record.js'
import { readElixirTable } from './elixir-table.js'
import { requireTree } from './json-file.js'
import type { Progress } from './progress.js'
import { isPostgres, openStore, storeError } from './store/address.js'
import { isSmall, load, PART_LENGTH } from './store/checkpoint.js'
import { fill } from './store/fill.js'
import type { Store } from './store/store.js'

/** The arguments of `import`. */
export interface ImportOptions {
  source: string
  store: string
  table?: string | undefined
  overwrite?: boolean | undefined
}

const count = (number: number): string => number.toLocaleString('en')

async function withStore<Result>(
  address: string,
  mode: 'read' | 'write',
  work: (store: Store) => Promise<Result>,
): Promise<Result> {
  const store = await openStore(address, mode)
  try {
    return await work(store)
  } catch (cause) {
    throw storeError(mode === 'read' ? 'export' : 'import into', store.name, cause)
  } finally {
    await store.close()
  }
}

/** The path of a whole number that is too large to have kept all its digits, if there is one. */
function findRounded(value: unknown): string[] | undefined {
  if (typeof value === 'number') return Math.abs(value) > Number.MAX_SAFE_INTEGER ? [] : undefined
  if (typeof value !== 'object' || !value) return undefined
  for (const key of Object.keys(value)) {
    const path = findRounded((value as Tree)[key])
    if (path) return [key, ...path]
  }
  return undefined
}

async function readSource(
  { source, table = 'riptide' }: ImportOptions,
  progress: Progress,
  notes: string[],
): Promise<Tree> {
  progress.show('Reading')
  if (!isPostgres(source)) return requireTree(source, 'file')
  const shown = (rows: number): void => progress.show('Reading', `${count(rows)} leaves`)
  const { tree, hidden } = await readElixirTable(source, table, shown)
  if (hidden) notes.push(`Left out ${count(hidden)} leaves that a branch at the same path hides.`)
  return tree
}

/** Makes a file's or a table's tree all that a store holds. Gives the lines to tell the user. */
export async function importTree(options: ImportOptions, progress: Progress): Promise<string[]> {
  const notes: string[] = []
  // The source comes first: one that cannot be read leaves no trace in the store.
  const tree = await readSource(options, progress, notes)
  const rounded = findRounded(tree)
  if (rounded) {
    notes.push(`Numbers beyond 2^53 keep only 17 digits. The first is at ${formatPath(rounded)}.`)
  }
  const root = toNode(tree)
  return withStore(options.store, 'write', async (store) => {
    const overwrite = options.overwrite ? 'any' : 'empty'
    const size = await fill(store, root, overwrite, (share) => progress.share('Writing', share))
    if (size === undefined) throw new Error('it holds data. Add --overwrite to replace all of it.')
    if (size > toLimits({}, true).treeBytes) {
      notes.push('That is over the default of limits.treeBytes: raise it, or the tree cannot grow.')
    }
    return [`Imported ${count(size)} bytes of JSON into ${store.name}.`, ...notes]
  })
}

function* piecesOf(node: Node): Generator<string> {
  if (isSmall(node)) return yield JSON.stringify(node ?? {})
  let text = ''
  let before = '{'
  for (const [key, child] of childrenOf(node)) {
    text += `${before}${JSON.stringify(key)}:`
    before = ','
    for (const piece of piecesOf(child)) {
      if ((text += piece).length < PART_LENGTH) continue
      yield text
      text = ''
    }
  }
  yield `${text}}`
}

/** Writes a store's tree as JSON, as of one moment and no faster than `output` takes it. */
export async function exportTree(
  address: string,
  output: Writable,
  progress: Progress,
): Promise<void> {
  const { root, treeBytes } = await withStore(address, 'read', async (store) => {
    if (await store.isNew()) throw new Error('no server and no import has used it.')
    let read = 0
    const shown = (length: number): void =>
      progress.show('Reading', `${count(Math.round((read += length) / 1e6))} MB`)
    return (await load(store, toLimits(), shown)).committed
  })
  function* text(): Generator<string> {
    let written = 0
    for (const piece of piecesOf(root)) {
      progress.share('Writing', (written += piece.length) / (treeBytes || 1))
      yield piece
    }
    yield '\n'
  }
  try {
    await pipeline(Readable.from(text()), output, { end: false })
    // A failure of the last write shows only here.
    await new Promise((done, fail) => output.write('', (error) => (error ? fail(error) : done(0))))
  } catch (cause) {
    const message = `The export is incomplete: ${(cause as Error).message}`
    throw new RiptideError('storage', message, { cause })
  }
}
