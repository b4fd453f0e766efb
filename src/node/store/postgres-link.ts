import { clearTimeout, setTimeout } from 'node:timers'
import type Pg from 'pg'
import { loadDriver } from './driver.js'
import { LEASE } from './store.js'

/** Runs statements on one connection, and gives the rows of the last. After a failure it is dead. */
export type Query = <Row>(sql: string, values?: unknown[], timeout?: number) => Promise<Row[]>

/** Node gives an empty message when each address of a host name fails. */
function explain(cause: unknown): Error {
  const { message, errors } = cause as AggregateError
  return message || !errors ? (cause as Error) : explain(errors[0])
}

/** One connection to PostgreSQL at a time. It is made when needed, and dropped on any failure. */
export class Link {
  private current: { client: Pg.Client; query: Promise<Query> } | undefined
  private closed = false

  private constructor(
    private readonly driver: typeof Pg,
    private readonly address: string,
  ) {}

  static async to(address: string): Promise<Link> {
    return new Link(await loadDriver<typeof Pg>('pg'), address)
  }

  /** Set to have each new connection listen on a channel. */
  listener: { channel: string; hear(payload: string): void } | undefined

  /**
   * The means to query the current connection. A transaction keeps the one that it began with, so
   * it never goes on, unaware, over a new connection.
   */
  open(): Promise<Query> {
    if (this.closed) return Promise.reject(new Error('The store is closed.'))
    if (!this.current) {
      const options = { connectionString: this.address, fallback_application_name: 'riptide-react' }
      const client = new this.driver.Client(options)
      this.current = { client, query: this.connect(client) }
    }
    return this.current.query
  }

  /** Runs statements that need nothing of the ones before. */
  async query<Row>(sql: string, values?: unknown[], timeout?: number): Promise<Row[]> {
    return (await this.open())<Row>(sql, values, timeout)
  }

  /** Runs `work`, which begins and ends a transaction. If it throws, the transaction is cut off. */
  async transact<Result>(work: (query: Query) => Promise<Result>): Promise<Result> {
    try {
      return await work(await this.open())
    } catch (cause) {
      this.drop(this.current?.client)
      throw cause
    }
  }

  /** Closes once a last piece of work has ended, or has had a second. */
  async closeAfter(work: Promise<unknown>): Promise<void> {
    const timer = setTimeout(() => this.close(), 1000)
    await work.catch(() => {})
    clearTimeout(timer)
    this.close()
  }

  close(): void {
    this.closed = true
    this.drop(this.current?.client)
  }

  private async connect(client: Pg.Client): Promise<Query> {
    const { listener } = this
    // Unheard, the failure of an idle connection would end the process.
    client.on('error', () => this.drop(client))
    client.on('notification', ({ payload = '' }) => listener?.hear(payload))
    await this.within(client, client.connect(), LEASE)
    let queue: Promise<unknown> = Promise.resolve()
    const query: Query = <Row>(sql: string, values?: unknown[], timeout = LEASE) => {
      const send = async (): Promise<Row[]> => {
        const results = await this.within(client, client.query(sql, values), timeout)
        return [results].flat().at(-1)!.rows as Row[]
      }
      return (queue = queue.then(send, send))
    }
    if (listener) await query(`LISTEN ${listener.channel}`)
    return query
  }

  /** A link that drops silently would otherwise be noticed only after many minutes. */
  private async within<Result>(
    client: Pg.Client,
    work: Promise<Result>,
    ms: number,
  ): Promise<Result> {
    let timer: NodeJS.Timeout | undefined
    const late = new Promise<never>((_, reject) => {
      timer = setTimeout(() => reject(new Error(`no answer within ${ms / 1000} s`)), ms)
    })
    try {
      return await Promise.race([work, late])
    } catch (cause) {
      this.drop(client)
      throw explain(cause)
    } finally {
      clearTimeout(timer)
    }
  }

  private drop(client: Pg.Client | undefined): void {
    if (!client) return
    if (this.current?.client === client) this.current = undefined
    // `end` says goodbye, and would then wait for a peer that may be gone.
    client.end().catch(() => {})
    client.connection.stream.destroy()
  }
}
