// One row for one hook. A paged list holds a query for each page, and several lists may share one.
import { describeQuery } from '../../src/client/events.js'
import { withoutLimit } from '../../src/client/list-limits.js'
import { liveListsOf, type ListInfo } from '../../src/client/live-lists.js'
import { mountedOn, pageOwners, type MountedPager } from '../../src/client/mounted.js'
import type { PaginatedResult } from '../../src/client/paging.js'
import type { Port, Query } from '../../src/sync/port.js'
import type { Path } from '../../src/tree/path.js'
import type { QueryLog, QueryRecord } from '../record/query-log.js'
import { criteriaText, pathText, rangeText } from './text.js'

/** The statuses that rows are counted by. */
export const STATUSES = ['active', 'pending', 'failed', 'cached'] as const
export type Status = (typeof STATUSES)[number]

/** What reads a row's queries. The pages of a list that has unmounted have no `result`. */
export type Reader =
  | { kind: 'query' }
  | { kind: 'paged'; target: MountedPager['target']; result?: PaginatedResult<unknown> }
  | { kind: 'list'; list: ListInfo }

/** A row of the Queries tab. It has at least one record. */
export interface QueryRow {
  key: string
  path: Path
  label: string
  reader: Reader
  records: readonly QueryRecord[]
  /** Of a query on its own: how many of its watchers have rows of their own. */
  hooks?: number
}

const PLAIN: Reader = { kind: 'query' }

const plainRows = new WeakMap<QueryRecord, QueryRow>()
const pagerIds = new WeakMap<MountedPager, number>()
let lastPagerId = 0

/** The row of a query on its own. */
function plainRow(record: QueryRecord): QueryRow {
  const { query, label } = record
  let row = plainRows.get(record)
  if (!row) {
    row = { key: query.key, path: query.path, label, reader: PLAIN, records: [record] }
    plainRows.set(record, row)
  }
  return row
}

/** The rows of the paged lists and the lists that are mounted. */
function hookRows(port: Port, { records }: QueryLog): QueryRow[] {
  const rowOf = (key: string, path: Path, reader: Reader, queries: string[]): QueryRow | [] => {
    const held = queries.flatMap((query) => records.get(query) ?? [])
    return held.length ? { key, path, label: pathText(path), reader, records: held } : []
  }
  const paged = [...mountedOn(port)].flatMap((pager) => {
    if (!pagerIds.has(pager)) pagerIds.set(pager, ++lastPagerId)
    const { target } = pager
    const keys = pager.heldQueries().map(({ key }) => key)
    return rowOf(
      `paged ${pagerIds.get(pager)}`,
      target.path,
      { kind: 'paged', target, result: pager.read() },
      keys,
    )
  })
  const lists = liveListsOf(port)
    .describe()
    .flatMap((list) => rowOf(`list ${list.id}`, list.path, { kind: 'list', list }, [list.query]))
  return [...paged, ...lists]
}

/** Names the hook that a query is a part of: a page of a paged list, or a list under one limit. */
function familyOf(query: Query): string | undefined {
  const { path, range } = query
  const owner = range?.list === undefined ? pageOwners.get(query) : [path, withoutLimit(range.list)]
  return owner && JSON.stringify(owner)
}

/** The row of what an unmounted hook has left: all its pages, or its latest window. */
function leftRow(family: string, records: QueryRecord[]): QueryRow {
  const latest = records.reduce((a, b) => (a.id > b.id ? a : b))
  const target = pageOwners.get(latest.query)
  const row = plainRow(latest)
  return target ? { ...row, key: family, reader: { kind: 'paged', target }, records } : row
}

/** Every row, nearly sorted. A query has its own only if something besides those hooks watches it. */
export function queryRows(port: Port, log: QueryLog): QueryRow[] {
  const rows = hookRows(port, log)
  const uses = new Map<Query, number>()
  for (const { query } of rows.flatMap((row) => row.records)) {
    uses.set(query, (uses.get(query) ?? 0) + 1)
  }
  const mounted = new Set([...uses.keys()].map(familyOf))
  const left = new Map<string, QueryRecord[]>()
  for (const record of log.byLabel) {
    const { query } = record
    const hooks = uses.get(query)
    if (hooks && query.watchers <= hooks) continue
    const family = query.watchers ? undefined : familyOf(query)
    if (!family) rows.push(hooks ? { ...plainRow(record), hooks } : plainRow(record))
    else if (!mounted.has(family)) left.set(family, [...(left.get(family) ?? []), record])
  }
  for (const [family, records] of left) rows.push(leftRow(family, records))
  return rows
}

/** Those of `rows` that stand for some queries. A query that none stands for gets one. */
export function rowsOf(
  queries: readonly Query[],
  rows: readonly QueryRow[],
  log: QueryLog,
): QueryRow[] {
  const wanted = new Set(queries)
  const found = rows.filter(({ records }) => records.some(({ query }) => wanted.has(query)))
  for (const { records } of found) for (const { query } of records) wanted.delete(query)
  const others = [...wanted].flatMap(({ key }) => log.records.get(key) ?? [])
  return found.concat(others.map(plainRow))
}

/** The status that tells most comes first: one failed page makes a failed list. */
const URGENCY: readonly Status[] = ['failed', 'pending', 'active', 'cached']

/** A row's status, whatever it is forced into. */
export function statusOf(port: Port, { records }: QueryRow): Status {
  let rank = URGENCY.length - 1
  for (const { query } of records) {
    const at = URGENCY.indexOf(describeQuery(port, query).status as Status)
    if (at >= 0) rank = Math.min(rank, at)
  }
  return URGENCY[rank]!
}

/** The state that a row's queries are forced into, if any is. */
export function forcedOf({ records }: QueryRow): 'loading' | 'error' | undefined {
  const forced = records.find(({ query }) => query.forced)?.query.forced
  return forced && (forced === 'loading' ? forced : 'error')
}

/** A hook counts once, however many queries it holds. */
export function watchersOf({ reader, records, hooks = 0 }: QueryRow): number {
  const { watchers } = records[0]!.query
  return reader.kind === 'query' ? Math.max(watchers - hooks, 0) : Math.min(watchers, 1)
}

/** How many changes have reached a row's queries. */
export const updatesOf = ({ records }: QueryRow): number =>
  records.reduce((sum, { updates }) => sum + updates, 0)

/** The record of the query that came first. */
export const oldestOf = ({ records }: QueryRow): QueryRecord =>
  records.reduce((oldest, record) => (record.id < oldest.id ? record : oldest))

/** What a row asks for, beside its path. */
export function optionsText({ reader, records }: QueryRow): string {
  if (reader.kind === 'query') return rangeText(records[0]!.query.range)
  if (reader.kind === 'list') return criteriaText(reader.list)
  const { min, max, limit } = reader.target.reversed ?? reader.target.range
  const parts = [
    `${limit - 1} a page`,
    rangeText({ min, max }),
    reader.target.reversed && 'reverse',
  ]
  return parts.filter(Boolean).join(', ')
}
