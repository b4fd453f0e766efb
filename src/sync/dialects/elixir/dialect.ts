import { MUTATION, type Feature } from '../../../protocol/message.js'
import type { Dialect, Known, Read, Sink } from '../../dialect.js'
import type { Line } from '../../line.js'
import type { ElixirOptions, Write } from '../../port.js'
import { parseCast } from '../frames.js'
import { Barrier } from './barrier.js'
import { Carried, type Unstored } from './carried.js'
import { Casts } from './casts.js'
import { GraceClock } from './clock.js'
import { Doubts } from './doubts.js'
import { Heard } from './heard.js'
import { Inbox } from './inbox.js'
import { Reader } from './reader.js'
import { RecentCasts } from './recent.js'
import { StoreProbe } from './store.js'
import { Subscriptions } from './subscriptions.js'
import { Verifier } from './verifier.js'
import { Writer } from './writer.js'

const DEFAULT_GRACE_MS = 1000

interface Setting extends ElixirOptions {
  features: readonly Feature[]
  /** The dialect of the same user's last channel. */
  former: ElixirDialect | undefined
}

/**
 * For the Elixir server, and any other that may reply before it casts.
 *
 *     reads  -> subscriptions -> reader ---+
 *     writes -> writer --------------------+--> inbox -> sink
 *     casts  -> recent casts --------------+
 *                  +-> doubts -> verifier -+
 */
export class ElixirDialect implements Dialect {
  /** One barrier settles all the writes that were ahead of it, in one task. */
  readonly window = 500
  private readonly recent = new RecentCasts()
  private readonly clock: GraceClock
  private readonly inbox: Inbox
  private readonly subscriptions: Subscriptions
  private readonly writer: Writer
  private readonly carried: Carried
  /** Once it has closed: the casts that it leaves to the next channel. */
  private unstored: Unstored[] = []

  constructor(line: Line, sink: Sink, known: Known, setting: Setting) {
    const { features, grace = DEFAULT_GRACE_MS, former } = setting
    const { recent } = this
    const tick = (): boolean => {
      recent.expire(reader.horizon)
      verifier.tick()
      return recent.size + doubts.size > 0
    }
    const clock = (this.clock = new GraceClock(grace === false ? DEFAULT_GRACE_MS : grace, tick))
    const barrier = new Barrier(line, sink.batch)
    const inbox = (this.inbox = new Inbox(barrier))
    const store = new StoreProbe(line, setting.store)
    const heard = new Heard(barrier)
    const doubts = new Doubts(clock, grace !== false)
    const carried = (this.carried = new Carried(former?.unstored ?? [], known, clock))
    const reader = new Reader({ line, sink, barrier, clock, store, recent, carried, doubts })
    const base = {
      line,
      sink,
      known,
      features,
      clock,
      barrier,
      inbox,
      store,
      heard,
      recent,
      doubts,
      reader,
    }
    const subscriptions = (this.subscriptions = new Subscriptions(base))
    const verifier = new Verifier({ ...base, subscriptions })
    const casts = new Casts({ ...base, carried, subscriptions, verifier })
    this.writer = new Writer({ ...base, subscriptions, casts })

    line.onCast(({ action, body }) => action === MUTATION && casts.receive(parseCast(body)))
  }

  read(reads: Read[]): void {
    this.subscriptions.read(reads)
  }

  /** The server has no unsubscribe. Its casts keep coming, and fall outside the live regions. */
  release(reads: Read[]): void {
    for (const read of reads) this.subscriptions.remove(read)
  }

  prepare(write: Write): (() => void) | undefined {
    return this.writer.prepare(write)
  }

  close(): void {
    const until = Date.now() + this.clock.grace
    const own = [...this.recent.byAge].map((recent) => ({ ...recent, until }))
    this.unstored = [...this.carried.all(), ...own]
    this.clock.stop()
    this.inbox.close()
    this.writer.close()
  }
}
