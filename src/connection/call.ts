import type { Answer, CallOptions, StartWait } from '../protocol/calls.js'
import { warnOfUnknown } from '../tree/option-names.js'
import { snapshot, type Begin, type CallQueue } from './call-queue.js'
import type { Deadlines } from './deadlines.js'
import { namesExpiry, type Login } from './login.js'
import type { ConnectionOptions } from './options.js'

/** What a call needs of its connection. */
interface Host {
  readonly options: Pick<ConnectionOptions, 'auth'>
  readonly login: Pick<Login, 'willRenew'>
  readonly queue: CallQueue
  readonly deadlines: Deadlines
  readonly counter: number
  readonly timeout: number
  request(action: string, body: unknown, answer: Answer, timeout: number): () => void
  waitFor(options: CallOptions | undefined): StartWait
}

/**
 * How one of the application's calls is sent and timed. It may have effects, so it is sent again
 * only if the server turned it down for a login that had run out.
 */
export function planCall(
  host: Host,
  action: string,
  options: CallOptions | undefined,
): { send: Begin; startWait: StartWait } {
  if (process.env.NODE_ENV !== 'production')
    warnOfUnknown('call', options, { timeout: 1, signal: 1 })
  const { deadlines, login, queue } = host
  let key = 0

  const sendOnce = (answer: Answer, body: unknown): (() => void) => {
    key = host.counter + 1
    deadlines.allow(key, options?.timeout ?? host.timeout)
    return host.request(action, body, answer, Infinity)
  }

  const send: Begin = (answer, given) => {
    if (!host.options.auth) return sendOnce(answer, given)
    const body = snapshot(given)
    let abandonRepeat: (() => void) | undefined
    const abandon = sendOnce((error, reply) => {
      if (!error || !namesExpiry(error) || !login.willRenew(error)) return answer(error, reply)
      abandonRepeat = queue.add(action, body, sendOnce, answer, true)
    }, body)
    return () => (abandonRepeat ?? abandon)()
  }

  const startWait: StartWait = (ms, expire) =>
    host.waitFor(options)(ms, () => {
      // A socket that has been silent all this while ends first, so the call says 'outcome_unknown'.
      deadlines.giveUp(key)
      expire()
    })

  return { send, startWait }
}
