// Who holds which queries. The core knows only how many do, and the devtools show one row for a hook.
import type { Port, Query } from '../sync/port.js'
import type { ForwardPlan, PagerTarget } from './paging.js'

const readers = /* @__PURE__ */ new WeakMap<Port, Set<object>>()

/** A client's pagers and lists. Each is in it for as long as it is subscribed. */
export const mountedOn = (port: Port): Set<object> =>
  readers.get(port) ?? readers.set(port, new Set()).get(port)!

/** The paged list that a query is, or was, a page of. */
export const pageOwners = /* @__PURE__ */ new WeakMap<Query, PagerTarget & ForwardPlan>()
