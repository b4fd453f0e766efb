import type { Client } from '../connection/client.js'
import type { Answer } from '../protocol/calls.js'
import type { Message } from '../protocol/message.js'
import type { RiptideError } from '../tree/error.js'

/** One channel of a connection, as a dialect uses it. Once that has ended, nothing goes or comes. */
export class Line {
  private open = true
  private readonly cleanUps = new Set<() => void>()

  constructor(private readonly connection: Client) {}

  /** A call that the channel's end cuts off gets no answer: the next channel starts afresh. */
  call(action: string, body: unknown, answer: Answer, timeout?: number): void {
    if (!this.open) return
    const whileOpen: Answer = (error, reply) => {
      if (this.open && error?.code !== 'outcome_unknown') answer(error, reply)
    }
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
