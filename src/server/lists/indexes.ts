import type { Mutation } from '../../tree/apply.js'
import type { Index } from '../../tree/indexes.js'
import { nodeAt, type Node } from '../../tree/node.js'
import type { Path } from '../../tree/path.js'
import { isEqual } from '../../tree/record.js'
import { Trie } from '../../tree/trie.js'
import { eachTouched, type Cut } from '../cut.js'
import {
  readOf,
  scopeCut,
  windowCut,
  type ListRead,
  type ScopeCut,
  type View,
  type WindowCut,
} from './contents.js'
import { IndexedBranch } from './indexed-branch.js'
import type { ListRequest } from './request.js'
import type { Selection, Shift, Window } from './window.js'

/** A list that is kept current. */
export interface LiveList {
  /** It takes a step for each row of the list's scope. */
  read(): ListRead
  close(): void
}

type Built = Omit<View, 'window'>

interface Follower<Listener> {
  listener: Listener
  cut(shift: Shift, write: Cut): WindowCut | ScopeCut | undefined
}

const sortsAlike = (a: Index, b: Index): boolean =>
  a.orderBy === b.orderBy && isEqual(a.where, b.where)

/**
 * The declared indexes. Each is built for a branch when a list first asks for that, and follows the
 * committed tree from then on. Nothing is stored, so every process has its own.
 */
export class Indexes<Listener> {
  private readonly built = new Trie<Built>()
  private readonly followers = new Map<Window, Follower<Listener>>()

  constructor(
    readonly declared: readonly Index[],
    private readonly root: () => Node,
  ) {}

  /** Reads a list once: of the committed tree, or of a virtual path's node. */
  read(path: Path, list: ListRequest, virtual?: { node: Node }): ListRead {
    const open = (selection: Selection): View => {
      const branch = virtual
        ? new IndexedBranch(selection.index, virtual.node)
        : this.build(path, selection.index)
      if (!virtual) this.dropIfEmpty({ path, branch })
      return { path, branch, window: branch.open(selection) }
    }
    return readOf(list, open(list), list.scope && open(list.scope))
  }

  /** Has `update` tell of a list's changes, under the name of `listener`. */
  watch(path: Path, list: ListRequest, listener: Listener): LiveList {
    const follow = (selection: Selection, cut: Follower<Listener>['cut']): View => {
      const branch = this.build(path, selection.index)
      const window = branch.open(selection)
      branch.watch(window)
      this.followers.set(window, { listener, cut })
      return { path, branch, window }
    }
    const shown: View = follow(list, (shift, write) => windowCut(list, shown, shift, write))
    const scope = list.scope && follow(list.scope, (shift) => scopeCut(list, shift))
    return {
      read: () => readOf(list, shown, scope),
      close: () => {
        this.unwatch(shown)
        if (scope) this.unwatch(scope)
      },
    }
  }

  /** Follows a write that has been committed over `before`, and tells of each list that it concerns. */
  update(
    mutation: Mutation,
    before: Node,
    tell: (listener: Listener, cut: WindowCut | ScopeCut | undefined) => void,
  ): void {
    eachTouched(this.built, mutation, before, (built, merge, remove) => {
      const { path, branch } = built
      branch.update(nodeAt(this.root(), path), (window, shift) => {
        const { listener, cut } = this.followers.get(window)!
        tell(listener, cut(shift, { path, merge, remove }))
      })
      this.dropIfEmpty(built)
    })
  }

  /** The tree has been replaced, by no write. No list may be left that saw the old one. */
  reset(): void {
    for (const built of this.built.all()) this.built.remove(built.path, built)
  }

  private unwatch(view: View): void {
    this.followers.delete(view.window)
    view.branch.unwatch(view.window)
    this.dropIfEmpty(view)
  }

  private builtAt(path: Path): Built[] {
    return [...(this.built.at(path)?.items ?? [])]
  }

  private build(path: Path, index: Index): IndexedBranch {
    const built = this.builtAt(path).find(({ branch }) => sortsAlike(branch.index, index)) ?? {
      path,
      branch: new IndexedBranch(index, nodeAt(this.root(), path)),
    }
    this.built.add(path, built)
    return built.branch
  }

  /** Under a '+', clients can name any number of branches that do not exist. */
  private dropIfEmpty({ path, branch }: Built): void {
    const built = branch.isEmpty && this.builtAt(path).find((one) => one.branch === branch)
    if (built) this.built.remove(path, built)
  }
}
