import type { Client } from '../connection/client.js'
import type { Dispatcher } from '../tree/dispatcher.js'
import type { Mutation } from '../tree/apply.js'
import type { Edit } from '../tree/edit.js'
import { keysOf, toPlain, type Node } from '../tree/node.js'
import { warnOfUnknown, type OptionNames } from '../tree/option-names.js'
import type { PathInput } from '../tree/path.js'
import type { QueryPart, QueryTree } from '../tree/query.js'
import type { Slice } from '../tree/range.js'
import type { Tree } from '../tree/record.js'
import { valuesOf } from '../tree/views.js'
import { Coordinator } from '../sync/coordinator.js'
import type { Port, RemoteOptions } from '../sync/port.js'
import { queryKey } from '../store/region.js'
import { toContent } from './content.js'
import { assemble, toPart, toParts, type ReadOptions } from './read-query.js'
import { attempt, Writer } from './writer.js'

/** @internal */
export const REMOTE_OPTIONS: OptionNames<RemoteOptions> = {
  releaseAfter: 1,
  evictAfter: 1,
  limits: 1,
  elixir: 1,
}

/** The server's tree. Its writes are not optimistic: a synced store shows them once accepted. */
export class Remote extends Writer {
  /** Hears each cast, and each query's reply. */
  readonly onChange: Dispatcher<Mutation>
  /** @internal */
  readonly port: Port
  /** @internal */
  protected readonly mode = 'write'
  private readonly subscribed = new Set<string>()

  /** Unless `evictAfter` says otherwise, a synced store keeps all that was ever read. */
  constructor(connection: Client, options?: RemoteOptions) {
    super()
    if (process.env.NODE_ENV !== 'production') {
      warnOfUnknown('Store.Remote', options, REMOTE_OPTIONS)
      warnOfUnknown('limits', options?.limits, { frameBytes: 1, depth: 1 })
      warnOfUnknown('elixir', options?.elixir, { store: 1, grace: 1 })
    }
    this.port = new Coordinator(connection, { evictAfter: Infinity, ...options }).createPort()
    this.onChange = this.port.events.received
  }

  /**
   * Reads a query tree or a path, and resolves to a tree that holds the results. A path with
   * `subscribe: true` stays subscribed, also across reconnects.
   */
  async query(query: QueryTree<ReadOptions> | PathInput, options?: ReadOptions): Promise<Tree> {
    const parts = toParts(query, options)
    return assemble(parts, await Promise.all(parts.map((part) => this.ask(part))))
  }

  /** The value at a path. */
  query_path<Value = unknown>(path: PathInput, options?: ReadOptions): Promise<Value> {
    return this.view(toPlain, path, options) as Promise<Value>
  }

  /** The values of a path's children, in key order. */
  query_values<Value = unknown>(path: PathInput, options?: ReadOptions): Promise<Value[]> {
    return this.view(valuesOf, path, options) as Promise<Value[]>
  }

  /** The keys of a path's children, in order. */
  async query_keys(path: PathInput, options?: ReadOptions): Promise<string[]> {
    return [...(await this.view(keysOf, path, options))]
  }

  /** @internal */
  write(build: () => Edit): Promise<void> {
    const { submit, connection } = this.port
    return attempt(() => submit(toContent(build(), connection)).then(() => {}), connection.report)
  }

  private async view<View>(
    shape: (node: Node, range?: Slice) => View,
    path: PathInput,
    options?: ReadOptions,
  ): Promise<View> {
    const part = toPart(path, options)
    return shape(await this.ask(part), part.reversed ?? part.range)
  }

  private ask({ path, range, subscribe }: QueryPart): Promise<Node> {
    const key = queryKey(path, range)
    if (subscribe && !this.subscribed.has(key)) {
      this.subscribed.add(key)
      this.port.hold(path, range, true)
    }
    // It waits out any time offline: the guide awaits it in an interceptor, with no catch.
    return this.port.fetch(path, range, { timeout: Infinity })
  }
}
