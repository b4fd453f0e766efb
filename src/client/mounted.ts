// Which queries are the pages of one list. The core knows only how many hold a query, and the
// devtools show one row for a hook.
import type { Port, Query } from '../sync/port.js'
import type { ForwardPlan, PagerTarget, PaginatedResult, ReversePlan } from './paging.js'

/** A paged list that is subscribed. */
export interface MountedPager {
  readonly target: PagerTarget & (ForwardPlan | ReversePlan)
  /** The queries that it holds, in the order of its pages. */
  heldQueries(): Query[]
  read(): PaginatedResult<unknown>
}

const pagers = /* @__PURE__ */ new WeakMap<Port, Set<MountedPager>>()

/** A client's pagers. Each is in it for as long as it is subscribed. */
export const mountedOn = (port: Port): Set<MountedPager> =>
  pagers.get(port) ?? pagers.set(port, new Set()).get(port)!

/** The paged list that a query is, or was, a page of. */
export const pageOwners = /* @__PURE__ */ new WeakMap<Query, MountedPager['target']>()
