import type { IncomingMessage, ServerResponse } from 'node:http'
import type { Server as NetServer } from 'node:net'
import { getHeapStatistics } from 'node:v8'
import type { Server, ServerStatus } from '../server/api.js'

/** A server, or a wrapper of one that may have no `status`. */
type Monitored = Partial<Pick<Server<unknown>, 'status'>>

type Metric = [name: string, help: string, value: number | undefined]

function metricsOf(status: ServerStatus): Metric[] {
  const { user, system } = process.cpuUsage()
  const heap = getHeapStatistics()
  return [
    ['riptide_healthy', '1 if /health answers 200.', status.problem ? 0 : 1],
    ['riptide_connections', 'Open connections.', status.connections],
    ['riptide_subscriptions', 'Subscriptions of all connections.', status.subscriptions],
    ['riptide_tree_bytes', "Length of the tree's JSON.", status.treeBytes],
    ['riptide_writes_total', 'Writes that this process stored.', status.writes],
    ['riptide_refused_writes_total', 'Writes of clients that were refused.', status.refusedWrites],
    ['riptide_refused_connections_total', 'Connections over the limit.', status.refusedConnections],
    ['riptide_commits_total', 'Batches that the store committed.', status.commits],
    ['riptide_commit_seconds_total', 'Time spent waiting for commits.', status.commitSeconds],
    ['riptide_store_failures_total', 'Failed tries to use the store.', status.storeFailures],
    ['riptide_heap_used_bytes', 'JavaScript heap in use.', heap.used_heap_size],
    ['riptide_heap_limit_bytes', 'Heap at which the process ends.', heap.heap_size_limit],
    ['process_resident_memory_bytes', 'Resident memory.', process.memoryUsage.rss()],
    ['process_cpu_seconds_total', 'Processor time.', (user + system) / 1e6],
    ['process_start_time_seconds', 'Start, since 1970.', Math.round(performance.timeOrigin / 1000)],
  ]
}

/** Prometheus's text format. With no labels and only our own names, nothing needs escaping. */
function expose([name, help, value]: Metric): string {
  if (value === undefined) return ''
  const type = name.endsWith('_total') ? 'counter' : 'gauge'
  return `# HELP ${name} ${help}\n# TYPE ${name} ${type}\n${name} ${value}\n`
}

/** Answers `/health` and `/metrics`. Returns false, having done nothing, for any other request. */
export function monitor(
  server: Monitored,
  request: IncomingMessage,
  response: ServerResponse,
): boolean {
  const path = request.url?.split('?')[0]
  if (!server.status || (path !== '/health' && path !== '/metrics')) return false
  const status = server.status()
  const answer = (code: number, type: string, text: string): true => {
    response.writeHead(code, { 'Content-Type': type, 'Cache-Control': 'no-store' }).end(text)
    return true
  }
  return path === '/health'
    ? answer(status.problem ? 503 : 200, 'text/plain', `${status.problem ?? 'ok'}\n`)
    : answer(
        200,
        'text/plain; version=0.0.4; charset=utf-8',
        metricsOf(status).map(expose).join(''),
      )
}

/** Warns if a server without rules can be reached from other machines. */
export function warnIfOpen(
  server: Monitored,
  listener: Pick<NetServer, 'address'>,
  warn: (message: string) => void = console.warn,
): void {
  const bound = listener.address()
  if (!bound || typeof bound === 'string' || /^(::1$|(::ffff:)?127\.)/.test(bound.address)) return
  if (server.status?.().guarded !== false) return
  const reach = `anyone who can reach port ${bound.port} of ${bound.address}`
  warn(`Warning: this server has no rules, so ${reach} can read and write everything.`)
}
