// Call these only under `if (process.env.NODE_ENV !== 'production')`, so that a bundler drops it.
import type { Port } from '../sync/port.js'
import { indexFor, MOST_COMBINATIONS } from '../tree/indexes.js'
import type { ListView } from '../tree/list-view.js'
import { keysOf, nodeAt } from '../tree/node.js'
import { formatPath, type Path } from '../tree/path.js'
import type { Demand } from './list-feed.js'
import type { ListTarget } from './list-options.js'

/** A branch with this many rows is worth an index. */
const LARGE = 1000

const looked = /* @__PURE__ */ new WeakSet<ListView>()
const warned = /* @__PURE__ */ new Set<string>()

const quote = (text: string): string =>
  `'${JSON.stringify(text).slice(1, -1).replace(/'/g, "\\'")}'`

function adviceFor(port: Port, path: Path, { criteria }: Demand): string {
  const index = indexFor(criteria)
  if (!index) {
    return `No index can serve it. That needs an object for where, with bounds only on the field of orderBy, and at most ${MOST_COMBINATIONS} combinations of values.`
  }
  const fields = [
    `path: [${path.map(quote).join(', ')}]`,
    ...(index.where.length ? [`where: [${index.where.map(quote).join(', ')}]`] : []),
    ...(index.orderBy === undefined ? [] : [`orderBy: ${quote(index.orderBy)}`]),
  ]
  const declaration = `indexes: [{ ${fields.join(', ')} }]`
  return port.features?.includes('lists')
    ? `To load only the rows that it shows, give the server ${declaration}.`
    : `This server has no indexes. The reference server would send only the rows shown, given ${declaration}.`
}

/** Warns, once, of a list that has loaded a large branch to show a part of it. */
export function warnOfLargeBranch(port: Port, path: Path, demand: Demand, view: ListView): void {
  const { criteria, limit = Infinity } = demand
  // With bounds on the keys, the application has already said how much to load.
  if (!port.features || looked.has(view) || (criteria.min ?? criteria.max) !== undefined) return
  looked.add(view)
  const { length } = keysOf(nodeAt(port.replica.confirmed, path))
  if (length < LARGE || Math.min(limit, view.count) > length / 2) return
  const advice = adviceFor(port, path, demand)
  if (warned.has(formatPath(path) + advice)) return
  warned.add(formatPath(path) + advice)
  console.warn(
    `riptide-react: a list has loaded all ${length} rows of ${formatPath(path)}. ${advice}`,
  )
}

/** A list that has asked for other rows in this many tasks, and shown none, is going in circles. */
const RESTLESS = 50

interface Wait {
  asked: Set<string>
  tasks: number
  isCounted: boolean
}

/** By client, the kinds of list that have not been rendered with their rows since they last changed. */
const waits = /* @__PURE__ */ new WeakMap<Port, Map<string, Wait>>()

/**
 * Warns, once, of a hook whose options hold a value that is new in each render: every answer renders
 * it, and it asks for other rows. A suspended component keeps no state, so this goes by the client.
 */
export function warnOfRestless(
  port: Port,
  target: ListTarget,
  { criteria }: Demand,
  loaded: boolean,
): void {
  const { where, orderBy, min, max } = criteria
  const path = formatPath(target.path)
  const fields = typeof where === 'function' ? [] : where.map(([field]) => field)
  const kind = JSON.stringify([path, fields, orderBy])
  let kinds = waits.get(port)
  if (!kinds) waits.set(port, (kinds = new Map<string, Wait>()))
  if (loaded || port.connection.link.state.status !== 'ready') return void kinds.delete(kind)
  const wait = kinds.get(kind) ?? { asked: new Set(), tasks: 0, isCounted: false }
  const rows = JSON.stringify([where, min, max])
  kinds.set(kind, wait)
  if (wait.tasks === RESTLESS || wait.asked.has(rows)) return
  wait.asked.add(rows)
  // Many lists that mount together are no sign of it.
  if (wait.isCounted) return
  wait.isCounted = true
  queueMicrotask(() => (wait.isCounted = false))
  if (++wait.tasks < RESTLESS) return
  console.warn(
    `riptide-react: a list of ${path} asks for other rows each time it renders, so it never loads. Keep a value such as Date.now() in state, or round it.`,
  )
}
