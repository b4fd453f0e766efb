import type { Dispatcher } from '../tree/dispatcher.js'
import { userChanged } from '../connection/login.js'
import { applyMutation, diffNodes, type Mutation } from '../tree/apply.js'
import { asEdit, asMutation, type Edit } from '../tree/edit.js'
import { RiptideError } from '../tree/error.js'
import { checkLeaves } from '../tree/inside.js'
import { keysOf, nodeAt, toPlain } from '../tree/node.js'
import { toPath, type PathInput } from '../tree/path.js'
import type { QueryTree } from '../tree/query.js'
import type { Tree } from '../tree/record.js'
import { copyMutation } from '../tree/value.js'
import { valuesOf } from '../tree/views.js'
import type { Port } from '../sync/port.js'
import { Changes } from './changes.js'
import { toContent } from './content.js'
import { callsFor, intercept, type Interceptors } from './interceptors.js'
import { readQuery, sliceOf, toParts, type ReadOptions } from './read-query.js'
import type { Remote } from './remote.js'
import { Replica } from '../store/replica.js'
import { attempt, Writer } from './writer.js'

const DONE = /* @__PURE__ */ Promise.resolve()

/** Writes to a local and a remote store at once: visible now, and taken back if refused. */
export class Sync extends Writer {
  /** @internal */
  protected readonly mode = 'write'

  /** @internal */
  constructor(
    private readonly local: LocalStore,
    private readonly port: Port,
  ) {
    super()
  }

  /** @internal */
  write(build: () => Edit, ifExists?: boolean): Promise<void> {
    const { local, port } = this
    return attempt(() => {
      const edit = build()
      const { path } = edit
      const submit = (final: Edit): Promise<void> => {
        const { replica } = local
        const content = toContent(final, port.connection, path, ifExists)
        // It would bring back what an earlier write has removed, until the server refuses it.
        const doomed =
          ifExists && nodeAt(replica.visible, path) === undefined && replica.pending.touches(path)
        return port.submit(content, doomed ? undefined : replica).then(() => {})
      }
      if (!local.interceptor.before.length) return submit(edit)
      const mutation = asMutation(edit)
      const calls = callsFor(local.interceptor.before, mutation)
      if (!calls.length) return submit(edit)
      let sameUser = true
      const stop = port.events.userChange.add(() => (sameUser = false))
      const written = intercept(calls, () => {
        if (!sameUser) throw userChanged()
        return submit(asEdit(copyMutation(mutation, 'write')))
      })
      written.then(stop, stop)
      return written
    }, port.connection.report)
  }
}

/** What all local stores have. Reads are immediate, and so are writes that no async interceptor holds. */
export class LocalStore extends Writer {
  /** @internal */
  readonly replica = new Replica()
  /** @internal */
  private readonly announcer = new Changes(this.replica)
  readonly interceptor: Interceptors = this.announcer.interceptors
  /** Hears each change of the tree, as a mutation that makes it. */
  readonly onChange: Dispatcher<Mutation> = this.announcer
  /** @internal */
  protected readonly mode = 'local'
  private readonly syncs = new Map<Remote, Sync>()

  /** A tree that holds the results of a query tree, or of a path. */
  query(query: QueryTree<ReadOptions> | PathInput, options?: ReadOptions): Tree {
    return readQuery(this.replica.shown, toParts(query, options))
  }

  /** The value at a path. The empty root is `{}`. */
  query_path<Value = unknown>(path: PathInput, options?: ReadOptions): Value {
    const value = toPlain(nodeAt(this.replica.shown, toPath(path)), sliceOf(options))
    return (path.length ? value : (value ?? {})) as Value
  }

  /** The values of a path's children, in key order. */
  query_values<Value = unknown>(path: PathInput, options?: ReadOptions): Value[] {
    return valuesOf(nodeAt(this.replica.shown, toPath(path)), sliceOf(options)) as Value[]
  }

  /** The keys of a path's children, in order. */
  query_keys(path: PathInput, options?: ReadOptions): string[] {
    return [...keysOf(nodeAt(this.replica.shown, toPath(path)), sliceOf(options))]
  }

  /** Makes all that `remote` reads, hears or has accepted reach this store. */
  sync(remote: Remote): Sync {
    const { port } = remote
    const { replica } = this
    if (!port) throw new RiptideError('invalid_option', 'sync takes a Store.Remote.')
    let sync = this.syncs.get(remote)
    if (sync) return sync
    this.syncs.set(remote, (sync = new Sync(this, port)))
    const earlier = { merge: (toPlain(port.replica.confirmed) ?? {}) as Tree, delete: {} }
    replica.report = port.connection.report
    port.attach(replica)
    port.events.incoming.add((mutation) => this.announcer.observe('before', mutation))
    replica.confirm(applyMutation(replica.confirmed, earlier), { source: 'snapshot' })
    return sync
  }

  /** @internal */
  write(build: () => Edit): Promise<void> {
    const { replica, interceptor } = this
    const edit = build()
    checkLeaves(replica.visible, edit)
    if (!interceptor.before.length && !interceptor.after.length) {
      replica.writeLocal(edit)
      return DONE
    }
    let mutation = asMutation(edit)
    const commit = (): Promise<void> => {
      mutation = copyMutation(mutation, 'local')
      replica.writeLocal(asEdit(mutation))
      return intercept(callsFor(interceptor.after, mutation), () => DONE)
    }
    return attempt(() => intercept(callsFor(interceptor.before, mutation), commit), replica.report)
  }
}

/** A tree in memory. */
export class Memory extends LocalStore {
  /** Applies a mutation at once. No interceptor sees it, and `onChange` is not told. */
  mutation_raw(mutation: Partial<Mutation>): void {
    this.replica.writeLocal(asEdit(copyMutation(mutation, 'local')), { source: 'local' })
  }

  /** The mutation that would take a mutation back, if that were applied now. It changes nothing. */
  mutation_reverse(mutation: Partial<Mutation>): Mutation {
    const { visible } = this.replica
    const after = applyMutation(visible, copyMutation(mutation, 'local'))
    return copyMutation(diffNodes(after, visible), 'local')
  }

  /** A tree that holds the results of a query tree. */
  query_raw(query: QueryTree): Tree {
    return readQuery(this.replica.shown, toParts(query))
  }
}
