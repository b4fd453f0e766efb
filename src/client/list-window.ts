import type { Listed } from '../store/region.js'
import type { Port } from '../sync/port.js'
import { matcherOf, type Condition, type Criteria } from '../tree/criteria.js'
import { comparerOf, ListView } from '../tree/list-view.js'
import {
  changedKeys,
  child,
  isBranch,
  keysOf,
  mapChildren,
  nodeAt,
  type Node,
} from '../tree/node.js'
import type { Path } from '../tree/path.js'
import { isEqual } from '../tree/record.js'
import type { Entry } from './paging.js'

/** What a view is made of. `confirmed` and `visible` are the branch in the two trees. */
interface Sources {
  listed: Listed
  live: boolean
  confirmed: Node
  visible: Node
}

/** How many of a branch's rows are looked at, to learn its fields when the window is empty. */
const SAMPLES = 50

const differing = (a: Node, b: Node): readonly string[] => (a === b ? [] : changedKeys(a, b))

/**
 * A list of which the server has sent only a window, with this client's pending writes laid over it.
 *
 * It shows only what it can vouch for. A row that sorts after the window's last one is left out, since
 * unseen rows may come before it. So is a row of which the client has only the fields that it wrote.
 */
export class WindowView {
  private readonly view: ListView
  private readonly isMatch: (row: Node, key: string) => unknown
  private readonly compare: ReturnType<typeof comparerOf>
  private sources!: Sources
  /** The rows that are whole: those of the window, and those outside it that this client has written. */
  private rows: Node
  /** The keys of the latter, each with its row from before those writes. */
  private readonly written = new Map<string, Node>()
  /** Those of them that the server has counted among the matches beyond the window. */
  private readonly counted = new Set<string>()
  /** The written rows outside the window whose confirmed copies match. Where it ends says if those are current. */
  private readonly copies = new Set<string>()
  /** How many matches follow the window; none if a pending write replaces the branch. */
  private beyond = 0
  /** The fields that some whole rows share, once they have been needed; `null` if there is no such row. */
  private shared: readonly string[] | null | undefined
  /** The same, as of the latest window. */
  private sharedInWindow: readonly string[] | null = null

  constructor(
    private readonly port: Port,
    private readonly path: Path,
    private readonly criteria: Criteria,
  ) {
    this.view = new ListView(criteria)
    this.isMatch = matcherOf(criteria)
    this.compare = comparerOf(criteria)
  }

  /** How many rows match. The answer to a write of a row that is not loaded may yet correct it. */
  get count(): number {
    return this.view.count + Math.max(this.beyond - this.counted.size, 0)
  }

  /** Follows the window and the trees, through the rows that differ from the last time. */
  update(listed: Listed, live: boolean): void {
    const { replica } = this.port
    const confirmed = nodeAt(replica.confirmed, this.path)
    const visible = nodeAt(replica.shown, this.path)
    const last = this.sources as Sources | undefined
    const sameWindow = last?.listed === listed
    this.sources = { listed, live, confirmed, visible }
    this.shared = undefined
    const fields = this.sharedInWindow
    if (!sameWindow) this.sharedInWindow = this.shared = this.sharedFields()
    // The last answer may change neither tree.
    const isSettled = this.written.size > 0 && !replica.pending.touches(this.path)
    // A long queue cannot afford a look at all written rows for each answer.
    const judgesAll =
      last?.live !== live ||
      (live ? isSettled || !isEqual(fields, this.sharedInWindow) : !sameWindow)
    const keys = new Set([
      ...(sameWindow ? [] : [...listed.keys, ...(last?.listed.keys ?? []), ...this.copies]),
      ...(judgesAll ? [...this.written.keys(), ...differing(confirmed, visible)] : []),
      ...(last ? differing(last.visible, visible) : []),
      ...(last ? differing(last.confirmed, confirmed) : []),
    ])
    this.rows = mapChildren(this.rows, keys, (shown, key) => {
      const row = child(visible, key)
      // A window that is not live hears nothing of this client's writes, so they stay when confirmed.
      const stays = sameWindow && !live && this.hasLanded(key, shown, row)
      return stays || this.admit(key) ? row : undefined
    })
    this.view.update(this.rows)
    this.beyond = replica.pending.replaces(this.path) ? 0 : listed.beyond
  }

  /** The first rows, as frozen pairs. */
  first(limit: number): readonly Entry[] {
    const rows = this.view.first(limit)
    if (!this.beyond) return rows
    const end = rows.findLastIndex(([key, row]) => !this.isBeyond(key, row)) + 1
    return end < rows.length ? Object.freeze(rows.slice(0, end)) : rows
  }

  /** Whether a written row has reached the confirmed tree. One that has lost fields was evicted instead. */
  private hasLanded(key: string, shown: Node, row: Node): boolean {
    const { written, sources } = this
    if (shown === undefined || !written.has(key)) return false
    const isIntact = keysOf(shown).every((field) => child(row, field) !== undefined)
    return isIntact && written.get(key) !== child(sources.confirmed, key)
  }

  /** Whether the visible row under a key is whole, and belongs with the window's. Notes those outside it. */
  private admit(key: string): boolean {
    const { replica, queries } = this.port
    const { listed, confirmed, visible } = this.sources
    const path = [...this.path, key]
    this.written.delete(key)
    this.counted.delete(key)
    this.copies.delete(key)
    if (listed.keys.has(key)) return true
    if (!replica.pending.touches(path)) return false
    const before = child(confirmed, key)
    const matched = before !== undefined && !!this.isMatch(before, key)
    if (matched) this.copies.add(key)
    // The window would hold such a row, so this copy of it is out of date.
    const outdated = matched && !this.isBeyond(key, before)
    // A row that was missing when a stale query was read may have been added since.
    const isLoaded = (): boolean =>
      queries.covering(path).some((query) => (before === undefined ? query.fresh : query.known))
    const isWhole = !outdated && (isLoaded() || this.looksWhole(child(visible, key)))
    if (!isWhole && !replica.pending.replaces(path)) return false
    this.written.set(key, before)
    if (matched && !outdated) this.counted.add(key)
    return true
  }

  /** Whether a row sorts among the matches that the server has not sent. */
  private isBeyond(key: string, row: Node): boolean {
    const { beyond, last } = this.sources.listed
    if (!beyond || !last) return beyond > 0
    const { orderBy } = this.criteria
    const by = orderBy === undefined ? undefined : child(row, orderBy)
    return this.compare({ key, by }, { key: last[0], by: last[1] }) > 0
  }

  /**
   * A merge at a key that is not loaded may add a row or edit one, and only the server knows which. It
   * counts as a new row if it has the fields that the loaded rows share. If there are none, it needs a
   * field that the list does not name, or it may well only be moving a row in.
   */
  private looksWhole(row: Node): boolean {
    if (!isBranch(row)) return false
    if (this.shared === undefined) this.shared = this.sharedFields()
    if (this.shared) return this.shared.every((field) => child(row, field) !== undefined)
    const { where, orderBy } = this.criteria
    const named = [orderBy, ...(where as readonly Condition[]).map(([field]) => field)]
    return keysOf(row).some((field) => !named.includes(field))
  }

  /** What all the window's rows have, or else all rows that other queries have loaded. */
  private sharedFields(): readonly string[] | null {
    const { listed, confirmed } = this.sources
    const isLoaded = (key: string): boolean =>
      this.port.queries.covering([...this.path, key]).some((query) => query.known)
    const keys = listed.keys.size
      ? [...listed.keys]
      : keysOf(confirmed, { limit: SAMPLES }).filter(isLoaded)
    // A stale window may name a row that has gone.
    const rows = keys.map((key) => child(confirmed, key)).filter((row) => row !== undefined)
    if (!rows.length) return null
    return keysOf(rows[0]).filter((field) => rows.every((row) => child(row, field) !== undefined))
  }
}
