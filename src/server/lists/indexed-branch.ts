import type { Index } from '../../tree/indexes.js'
import { changedKeys, child, eachChild, type Node } from '../../tree/node.js'
import { compareValues } from '../../tree/value-order.js'
import { Group, type Entry } from './group.js'
import { SpanSet, UNORDERED, type Span } from './spans.js'
import { groupName, Window, type RowChange, type Selection, type Shift } from './window.js'

const isCompound = (node: Node): boolean => typeof node === 'object' && node !== null

/** Windows by the groups and the spans in which a row concerns them. */
class Interests {
  readonly byGroup = new Map<string, SpanSet<Window>>()
  private readonly removers = new Map<Window, [group: string, remove: () => void][]>()

  get size(): number {
    return this.removers.size
  }

  set(window: Window, spans: readonly Span[]): void {
    const { byGroup } = this
    const removers = [...window.groups].flatMap((name) =>
      spans.map((span): [string, () => void] => {
        const set = byGroup.get(name) ?? new SpanSet()
        byGroup.set(name, set)
        return [name, set.add(span, window)]
      }),
    )
    // Not deleted first: a large Map slows down when one key keeps leaving it and coming back.
    this.withdraw(window)
    this.removers.set(window, removers)
  }

  delete(window: Window): void {
    this.withdraw(window)
    this.removers.delete(window)
  }

  private withdraw(window: Window): void {
    for (const [name, remove] of this.removers.get(window) ?? []) {
      remove()
      if (this.byGroup.get(name)!.isEmpty) this.byGroup.delete(name)
    }
  }
}

/** One index on one branch: its rows in sorted groups, and the windows that follow them. */
export class IndexedBranch {
  private readonly groups = new Map<string, Group>()
  /** Where a row counts for a window. */
  private readonly counting = new Interests()
  /** Where a row shows in one. */
  private readonly showing = new Interests()

  constructor(
    readonly index: Index,
    public node: Node,
  ) {
    const unsorted = new Map<string, Entry[]>()
    eachChild(node, undefined, (key, row) => {
      const entry = this.entryOf(key, row)
      if (!entry) return
      const entries = unsorted.get(entry.group)
      // The rows of a group share one copy of its name.
      if (entries) entries.push({ key, by: entry.by, group: entries[0]!.group })
      else unsorted.set(entry.group, [entry])
    })
    for (const [name, entries] of unsorted) this.groups.set(name, new Group(entries))
  }

  /** It has no row and no window, so nothing is lost if it goes. */
  get isEmpty(): boolean {
    return !this.groups.size && !this.counting.size
  }

  /** A list's window as it is now. It stays current only if it is watched before the next write. */
  open(selection: Selection): Window {
    return new Window(this.groups, selection)
  }

  watch(window: Window): void {
    this.counting.set(window, window.spans)
    this.showing.set(window, window.reach)
  }

  unwatch(window: Window): void {
    this.counting.delete(window)
    this.showing.delete(window)
  }

  /** Moves to the next version of the branch, and tells of each window that this may have changed. */
  update(node: Node, shifted: (window: Window, shift: Shift) => void): void {
    if (node === this.node) return
    const touched = new Map<Window, Set<RowChange>>()
    for (const key of changedKeys(this.node, node)) {
      const before = this.entryOf(key, child(this.node, key))
      const after = this.entryOf(key, child(node, key))
      const change = { key, before, after }
      this.move(change, (window) =>
        touched.set(window, (touched.get(window) ?? new Set<RowChange>()).add(change)),
      )
    }
    this.node = node
    for (const [window, changes] of touched) {
      const shift = window.follow(changes)
      if (shift.resized) this.showing.set(window, window.reach)
      shifted(window, shift)
    }
  }

  /** Gives a row its new place, and visits the windows whose rows or count that concerns. */
  private move({ before, after }: RowChange, visit: (window: Window) => void): void {
    const stays = before && after && before.group === after.group
    const interests = stays ? this.showing : this.counting
    if (before) interests.byGroup.get(before.group)?.holding(before.by, visit)
    if (stays && !compareValues(before.by, after.by)) return
    if (after) interests.byGroup.get(after.group)?.holding(after.by, visit)
    if (stays) this.counting.byGroup.get(after.group)?.separating(before.by, after.by, visit)

    const { groups } = this
    if (before) {
      const group = groups.get(before.group)!
      group.remove(before)
      if (!group.size) groups.delete(before.group)
    }
    if (!after) return
    if (groups.has(after.group)) groups.get(after.group)!.add(after)
    else groups.set(after.group, new Group([after]))
  }

  /** A row that no list can match has none: a `where` field of it is missing, or is no scalar. */
  private entryOf(key: string, row: Node): Entry | undefined {
    if (row === undefined) return undefined
    const { where, orderBy } = this.index
    const values = where.map((field) => child(row, field))
    if (values.some((value) => value === undefined || isCompound(value))) return undefined
    const by = orderBy === undefined ? undefined : child(row, orderBy)
    return { key, by: isCompound(by) ? UNORDERED : by, group: groupName(values) }
  }
}
