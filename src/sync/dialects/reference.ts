import { MUTATION, REVOKED, UNSUBSCRIBE, type Feature } from '../../protocol/message.js'
import { queryKey, type Listed } from '../../store/region.js'
import type { Mutation } from '../../tree/apply.js'
import { RiptideError } from '../../tree/error.js'
import { keysOf } from '../../tree/node.js'
import { toPath } from '../../tree/path.js'
import { buildQuery } from '../../tree/query.js'
import { restoreRange, type Range } from '../../tree/range.js'
import { below } from '../../tree/record.js'
import type { Dialect, Read, Sink, Snapshot } from '../dialect.js'
import type { Line } from '../line.js'
import type { Write } from '../port.js'
import { EditBody } from './edit-body.js'
import { callFor, checkSteps, nodeIn, parseCast, query, toFrames } from './frames.js'

/** What a reply or a cast says of a list's window. Only a cast has `left`, and a `merge` of its own. */
interface ListNews extends Omit<Listed, 'keys'> {
  left?: string[]
}

const listsIn = (body: unknown): ListNews[] => (below(body, 'lists') ?? []) as ListNews[]

/** The key of the query that a revocation, or the news of a list, is about. */
const keyOf = (body: unknown): string =>
  queryKey(toPath(below(body, 'path')), restoreRange(body as Range))

/** For a server that casts before it replies, as ours does. There is nothing to work round. */
export class ReferenceDialect implements Dialect {
  readonly window = 10_000
  /** By key, so that a revocation finds its subscription. */
  private readonly subscriptions = new Map<string, Read>()
  /** By client and id, so that a cast finds the write that it comes from. */
  private readonly unanswered = new Map<unknown, Map<unknown, Write>>()
  /** The keys in each list's window, once its read has been answered. */
  private readonly windows = new WeakMap<Read, ReadonlySet<string>>()

  constructor(
    private readonly line: Line,
    private readonly sink: Sink,
    private readonly features: readonly Feature[],
  ) {
    line.onCast(({ action, body }) => {
      if (action === MUTATION) this.change(body)
      else if (action === REVOKED) this.revoke(body)
    })
  }

  read(reads: Read[]): void {
    const { sink } = this
    for (const read of reads) if (read.subscribe) this.subscriptions.set(read.key, read)
    query(this.line, reads, {
      answered: (parts, reply, body) => this.answer(parts, reply, listsIn(body)),
      failed: (parts, error) => sink.batch(() => parts.forEach((read) => this.fail(read, error))),
    })
  }

  release(reads: Read[]): void {
    for (const { key } of reads) this.subscriptions.delete(key)
    if (!this.features.includes('unsubscribe')) return
    for (const frame of toFrames(reads, this.line.queryBytes)) {
      this.line.call(UNSUBSCRIBE, buildQuery(frame), () => {}, Infinity)
    }
  }

  prepare(write: Write): () => void {
    const { sink, unanswered } = this
    const { id, edit, steps } = write
    checkSteps(write, this.features)
    // The server would replay its refusal. Every page derives this name, so the write applies once.
    const client = write.repeated ? `${write.client}+` : write.client
    const byId = unanswered.get(client) ?? new Map<unknown, Write>()
    const [action, body] =
      edit && !steps
        ? [MUTATION, new EditBody(edit, client, id)]
        : callFor(write, this.features, client, id)
    const answer = (error: RiptideError | undefined, reply: unknown): void => {
      byId.delete(id)
      if (error) sink.refused(write, error)
      else sink.confirmed(write, reply)
    }
    return () => {
      unanswered.set(client, byId.set(id, write))
      this.line.call(action, body, answer, Infinity)
    }
  }

  close(): void {
    this.subscriptions.clear()
    this.unanswered.clear()
  }

  private answer(reads: Read[], reply: Mutation, lists: ListNews[]): void {
    const { sink, windows } = this
    sink.incoming(reply)
    const toSnapshot = (read: Read): Snapshot => {
      const node = nodeIn(reply, read.path)
      const news = lists.find((one) => keyOf(one) === read.key)
      if (!news) return { read, node }
      const keys = new Set([...(windows.get(read) ?? []), ...keysOf(node)])
      for (const key of news.left ?? []) keys.delete(key)
      windows.set(read, keys)
      return { read, node, listed: { keys, beyond: news.beyond, last: news.last } }
    }
    sink.snapshot(reads.map(toSnapshot), reply)
  }

  private change(body: unknown): void {
    const own = this.unanswered.get(below(body, 'client'))?.get(below(body, 'id'))
    const cast = parseCast(body)
    this.sink.incoming(cast)
    const move = (news: ListNews, arrivals: object): void => {
      const read = this.subscriptions.get(keyOf(news))!
      if (this.windows.has(read)) this.answer([read], parseCast(arrivals), [news])
    }
    // The change is for the rows that stay in a window: others leave before it, and enter after it.
    this.sink.batch(() => {
      for (const news of listsIn(body)) if (news.left?.length) move(news, {})
      this.sink.change(cast, own)
      for (const news of listsIn(body)) move(news, news)
    })
  }

  private revoke(body: unknown): void {
    const read = this.subscriptions.get(keyOf(body))
    if (!read) return
    const reason = below(body, 'error')
    const message = `The server ended it: ${JSON.stringify(reason)}`
    const error = new RiptideError('refused', message, { body: reason })
    this.line.suspectLogin(error)
    this.fail(read, error)
  }

  private fail(read: Read, error: RiptideError): void {
    if (this.subscriptions.get(read.key) === read) this.subscriptions.delete(read.key)
    this.sink.failed(read, error)
  }
}
