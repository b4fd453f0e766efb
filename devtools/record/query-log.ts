import type { ChangeEvent } from '../../src/client/events.js'
import { holdsRow } from '../../src/store/region.js'
import { eachChanged } from '../../src/store/watchers.js'
import type { Port, Query } from '../../src/sync/port.js'
import { RiptideError } from '../../src/tree/error.js'
import { changedKeys, nodeAt } from '../../src/tree/node.js'
import { compareKeys } from '../../src/tree/order.js'
import { pathText } from '../model/text.js'

/** A query, with what has happened to it since recording began. */
export interface QueryRecord {
  id: number
  query: Query
  since: number
  /** How many changes reached its region of the tree. */
  updates: number
  updatedAt?: number
  /** Its path as text. */
  label: string
}

/** Follows the client's queries, and forces their states. */
export class QueryLog {
  readonly records = new Map<string, QueryRecord>()
  readonly forced = new Set<Query>()
  private lastId = 0
  private sorted: QueryRecord[] | undefined

  constructor(private readonly port: Port) {
    for (const key of port.queries.byKey.keys()) this.onSubscription(key)
  }

  /** The records by their labels. They are sorted anew only when a query has come or gone. */
  get byLabel(): readonly QueryRecord[] {
    return (this.sorted ??= [...this.records.values()].sort((a, b) =>
      compareKeys(a.label, b.label),
    ))
  }

  onSubscription(key: string): void {
    const query = this.port.queries.byKey.get(key)
    const known = this.records.get(key)?.query
    if (known === query) return
    const id = ++this.lastId
    this.sorted = undefined
    if (known) this.forced.delete(known)
    if (query)
      this.records.set(key, {
        id,
        query,
        label: pathText(query.path),
        since: Date.now(),
        updates: 0,
      })
    else this.records.delete(key)
  }

  onChange(event: ChangeEvent): void {
    const before = event.before.trees.visible
    const after = event.after.trees.visible
    eachChanged(this.port.queries.byPath, before, after, (query) => {
      const { key, path, range } = query
      const record = this.records.get(key)
      const inRange = (changed: string): boolean => holdsRow(query, changed)
      if (!record) return
      // A list that a wider query serves has no window of its own.
      const whole = !range || (range.list !== undefined && !query.listed)
      if (!whole && !changedKeys(nodeAt(before, path), nodeAt(after, path)).some(inRange)) return
      record.updates++
      record.updatedAt = Date.now()
    })
  }

  /** Has a query's readers show a state in place of the real one. Nothing is sent. */
  force(query: Query, state: 'loading' | 'error' | undefined): void {
    const details = { path: query.path, body: 'forced_by_devtools' }
    const forced =
      state === 'error'
        ? new RiptideError('refused', 'The devtools forced this error.', details)
        : state
    if (state) this.forced.add(query)
    else this.forced.delete(query)
    this.port.force(query, forced)
  }

  restore(): void {
    for (const query of this.forced) this.force(query, undefined)
  }
}
