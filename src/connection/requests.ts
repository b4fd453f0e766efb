import { Calls, timedOut, type Answer } from '../protocol/calls.js'
import { PING, QUERY, type Message } from '../protocol/message.js'
import { RiptideError, toError } from '../tree/error.js'
import type { Deadlines } from './deadlines.js'
import type { Link } from './link.js'
import type { Login } from './login.js'
import { Suspects } from './suspects.js'

/** What the requests need of their connection. */
interface Host {
  readonly link: Pick<Link, 'attempts'>
  readonly login: Pick<Login, 'keys' | 'suspect'>
  readonly deadlines: Deadlines
  readonly epoch: number
  hold(): () => void
  send(message: Message): void
}

/** Each call that the client makes on a channel, from its sending to its answer or its failure. */
export class Requests {
  readonly calls = new Calls()
  readonly suspects = new Suspects({
    hold: () => this.host.hold(),
    ping: (answered) => this.ping(answered),
    solved: () => void (this.host.link.attempts = 0),
  })

  constructor(private readonly host: Host) {}

  /** Sends a call on the channel of `epoch`. Returns the function that abandons it. */
  start(action: string, body: unknown, answer: Answer, timeout: number, epoch: number): () => void {
    const { host, calls, suspects } = this
    const { login, deadlines } = host
    const abandon = (): void => {
      deadline?.stop()
      calls.forget(message.key)
      suspects.done(message.key)
    }
    const finish: Answer = (error, reply) => {
      abandon()
      if (error && !login.keys.has(message.key)) login.suspect(error, action !== QUERY)
      answer(error, reply)
    }
    const deadline =
      timeout < Infinity
        ? deadlines.start(timeout, (waited) => finish(timedOut(action, waited)))
        : undefined
    const message = calls.start(action, body, finish)
    const fail = (error: RiptideError): void => {
      deadlines.forget(message.key as number)
      finish(error)
    }
    const send = (): void => {
      try {
        host.send(message)
      } catch (cause) {
        fail(toError(cause, 'invalid_value', `Cannot send ${action}`))
      }
    }
    if (epoch === host.epoch) suspects.pass({ call: message, send, fail })
    else fail(new RiptideError('network', 'The connection has closed.'))
    return abandon
  }

  /** Calls `answered` if this channel answers a ping. */
  ping(answered: (time: unknown) => void): void {
    const answer: Answer = (error, time) => error?.code !== 'outcome_unknown' && answered(time)
    this.start(PING, null, answer, Infinity, this.host.epoch)
  }

  /** Hands a reply or an error to its call. */
  settle(message: Message & { type: 'reply' | 'error' }): void {
    const { key } = message
    // A server may answer a ping out of turn.
    if (this.calls.actionOf(key) !== PING) this.host.deadlines.answered(key as number)
    this.suspects.answered(key)
    this.calls.settle(message)
  }

  /** The channel has ended. The suspects must see which calls it left open. */
  ended(error: RiptideError | undefined): void {
    this.suspects.ended(error)
    this.calls.cutOff()
  }
}
