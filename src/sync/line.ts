import type { Client } from '../connection/client.js'
import type { Answer } from '../protocol/calls.js'
import { QUERY, type Message } from '../protocol/message.js'
import type { RiptideError } from '../tree/error.js'

/** One channel of a connection, as a dialect uses it. Once that has ended, nothing goes or comes. */
export class Line {
  private open = true
  private readonly cleanUps = new Set<() => void>()
  /** The bodies of the queries that are not answered. */
  private readonly queries = new Set<unknown>()

  constructor(
    private readonly connection: Client,
    /** The most bytes of paths to ask for in one frame. */
    readonly queryBytes: number,
  ) {}

  /** The length of the longest query that is not answered. */
  get longestQuery(): number {
    return [...this.queries].reduce<number>(
      (n, body) => Math.max(n, JSON.stringify(body).length),
      0,
    )
  }

  /** A call that the channel's end cuts off gets no answer: the next channel starts afresh. */
  call(action: string, body: unknown, answer: Answer, timeout?: number): void {
    if (!this.open) return
    const whileOpen: Answer = (error, reply) => {
      if (!this.open || error?.code === 'outcome_unknown') return
      this.queries.delete(body)
      answer(error, reply)
    }
    if (action === QUERY) this.queries.add(body)
    this.connection.request(action, body, whileOpen, timeout)
  }

  onCast(listener: (cast: Message & { type: 'cast' }) => void): void {
    this.cleanUps.add(this.connection.on_cast.add(listener))
  }

  /** Keeps queries, writes and the application's calls back until the returned function is called. */
  hold(): () => void {
    const release = this.connection.hold()
    this.cleanUps.add(release)
    return () => void (this.cleanUps.delete(release) && release())
  }

  /** Has the login renewed, if a refusal that came outside a call says that it has run out. */
  suspectLogin(error: RiptideError): void {
    this.connection.login.suspect(error)
  }

  /** Gives the channel up, so that a new one is made. */
  drop(error: RiptideError): void {
    this.connection.link.drop(error)
  }

  close(): void {
    this.open = false
    for (const cleanUp of this.cleanUps) cleanUp()
    this.cleanUps.clear()
  }
}
