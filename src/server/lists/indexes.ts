import { isDeletion, type Mutation } from '../../tree/apply.js'
import type { Index } from '../../tree/indexes.js'
import { child, nodeAt, toPlain, type Node } from '../../tree/node.js'
import type { Path } from '../../tree/path.js'
import { below, nest, put, type Tree } from '../../tree/record.js'
import { Trie } from '../../tree/trie.js'
import { eachTouched, type Cut } from '../cut.js'
import { IndexedBranch } from './indexed-branch.js'
import type { ListRequest } from './request.js'
import type { Extent, Shift, Window } from './window.js'

/** A window, as a reply names it. */
export interface WindowHead extends Extent {
  path: Path
  list: string
}

/** What a list shows at one moment. */
export interface ListRead {
  head: WindowHead
  rows: Tree | undefined
  /** What the count tells of the matches beyond the window: their keys, and the fields that the index reads. */
  counted: Tree | undefined
}

/** What a write does to a list. As a cut, it holds the changes of the rows that stay in the window. */
export interface ListCut extends Cut, Omit<ListRead, 'head'> {
  /** For the cast's `lists`, unless the window has the same rows and extent as before. */
  news: (WindowHead & { merge: unknown; left: string[] }) | undefined
}

/** A list that is kept current. */
export interface LiveList {
  /** With `counting`, it takes a step for each match. */
  read(counting: boolean): ListRead
  close(): void
}

interface Built {
  path: Path
  branch: IndexedBranch
}

/** The values that exist for some keys, as a tree; nothing if there are none. */
function gather(keys: readonly string[], valueOf: (key: string) => unknown): Tree | undefined {
  let tree: Tree | undefined
  for (const key of keys) {
    const value = valueOf(key)
    if (value !== undefined) put((tree ??= {}), key, value)
  }
  return tree
}

const rowsOf = ({ node }: IndexedBranch, keys: readonly string[]): Tree | undefined =>
  gather(keys, (key) => toPlain(child(node, key)))

/** The paths that counting some rows reads. Their values do not matter. */
function countedIn({ index }: IndexedBranch, keys: readonly string[]): Tree | undefined {
  const { where, orderBy } = index
  const fields = gather(orderBy === undefined ? where : [...where, orderBy], () => 1) ?? 1
  return gather(keys, () => fields)
}

const readOf = (
  { path, branch }: Built,
  window: Window,
  list: string,
  counting: boolean,
): ListRead => ({
  head: { path, list, ...window.extent },
  rows: rowsOf(branch, window.keys()),
  counted: counting ? countedIn(branch, window.keysBeyond()) : undefined,
})

/**
 * The declared indexes. Each is built for a branch when a list first asks for that, and follows the
 * committed tree from then on. Nothing is stored, so every process has its own.
 */
export class Indexes<Listener> {
  private readonly built = new Trie<Built>()
  private readonly watched = new Map<Window, [listener: Listener, list: string]>()

  constructor(
    readonly declared: readonly Index[],
    private readonly root: () => Node,
  ) {}

  /** Reads a list once: of the committed tree, or of a virtual path's node. */
  read(path: Path, list: ListRequest, counting: boolean, virtual?: { node: Node }): ListRead {
    const built = virtual
      ? { path, branch: new IndexedBranch(list.index, virtual.node) }
      : this.build(path, list.index)
    const read = readOf(built, built.branch.open(list.criteria, list.limit), list.text, counting)
    this.dropIfEmpty(built)
    return read
  }

  /** Has `update` tell of a list's changes, under the name of `listener`. */
  watch(path: Path, list: ListRequest, listener: Listener): LiveList {
    const built = this.build(path, list.index)
    const window = built.branch.open(list.criteria, list.limit)
    built.branch.watch(window)
    this.watched.set(window, [listener, list.text])
    return {
      read: (counting) => readOf(built, window, list.text, counting),
      close: () => {
        this.watched.delete(window)
        built.branch.unwatch(window)
        this.dropIfEmpty(built)
      },
    }
  }

  /** Follows a write that has been committed over `before`, and tells of each list that it changed. */
  update(mutation: Mutation, before: Node, tell: (listener: Listener, cut: ListCut) => void): void {
    eachTouched(this.built, mutation, before, (built, merge, remove) => {
      const { path, branch } = built
      const shifted = (window: Window, shift: Shift): void => {
        const { entered, left, edited, counted, resized } = shift
        const moved = resized || entered.length + left.length > 0
        if (!moved && !edited.length) return
        const [listener, list] = this.watched.get(window)!
        const rows = rowsOf(branch, entered)
        const arrivals = rows ? nest(path, rows) : {}
        tell(listener, {
          path,
          merge: gather(edited, (key) => below(merge, key)),
          remove: gather(edited, (key) => (isDeletion(remove) ? 1 : below(remove, key))),
          rows,
          counted: countedIn(branch, counted),
          news: moved ? { path, list, ...window.extent, merge: arrivals, left } : undefined,
        })
      }
      branch.update(nodeAt(this.root(), path), shifted)
      this.dropIfEmpty(built)
    })
  }

  /** The tree has been replaced, by no write. No list may be left that saw the old one. */
  reset(): void {
    for (const built of this.built.all()) this.built.remove(built.path, built)
  }

  private build(path: Path, index: Index): Built {
    const here = [...(this.built.at(path)?.items ?? [])]
    const built = here.find(({ branch }) => branch.index === index) ?? {
      path,
      branch: new IndexedBranch(index, nodeAt(this.root(), path)),
    }
    this.built.add(path, built)
    return built
  }

  /** Under a '+', clients can name any number of branches that do not exist. */
  private dropIfEmpty(built: Built): void {
    if (built.branch.isEmpty) this.built.remove(built.path, built)
  }
}
