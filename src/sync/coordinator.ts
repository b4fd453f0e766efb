import type { Client } from '../connection/client.js'
import { userChanged } from '../connection/login.js'
import type { Feature } from '../protocol/message.js'
import { Replicas, type Step } from '../store/replicas.js'
import { applyMutation, type Mutation } from '../tree/apply.js'
import { Dispatcher } from '../tree/dispatcher.js'
import type { RiptideError } from '../tree/error.js'
import { Channel, type MakeDialect } from './channel.js'
import type { Sink } from './dialect.js'
import type { ElixirDialect } from './dialects/elixir/dialect.js'
import { checkElixirOptions } from './dialects/elixir/options.js'
import { loadElixir } from './dialects/load-elixir.js'
import { ReferenceDialect } from './dialects/reference.js'
import type { Events, Port, RemoteOptions, Write } from './port.js'
import { Reading } from './queries/reading.js'
import { checkSize } from './writes/errors.js'
import type { WriteState } from './writes/write.js'
import { Writing } from './writes/writing.js'

/** Features and dialects only ever hold writes that were made here. */
const stateOf = (write: Write): WriteState => write as WriteState

/** Keeps replicas in step with a server. It is the one part that knows the others. */
export class Coordinator {
  private readonly replicas = new Replicas()
  private readonly events: Events
  private readonly channel: Channel
  private readonly reading: Reading
  private readonly writing: Writing
  /** The latest dialect for the Elixir server, from which the next takes over what was in flight. */
  private elixir: ElixirDialect | undefined
  private scheduled = false

  constructor(
    private readonly connection: Client,
    private readonly options: RemoteOptions,
  ) {
    const { replicas } = this
    const { link, login, report } = connection
    checkElixirOptions(options.elixir)
    this.events = {
      query: new Dispatcher(report),
      glimpse: new Dispatcher(report),
      denied: new Dispatcher(report),
      write: new Dispatcher(report),
      rewritten: new Dispatcher(report),
      incoming: new Dispatcher(report),
      received: new Dispatcher(report),
      userChange: new Dispatcher(report),
      greeted: new Dispatcher(report),
    }
    this.channel = new Channel(connection, options.limits, (features) => this.dialectFor(features))
    this.reading = new Reading(connection, replicas, this.events, options, () => this.sendSoon())
    const { regions, cache } = this.reading
    const confirmed = {
      queries: this.reading.table,
      advance: regions.advance.bind(regions),
      whereLive: regions.whereLive.bind(regions),
      whereListed: regions.whereListed.bind(regions),
      strayed: () => cache.sweepLater(),
    }
    this.writing = new Writing(connection, this.channel, replicas, confirmed, this.events, () =>
      this.sendSoon(),
    )

    connection.greetings.push(() => this.greet())
    connection.onResume.add(() => this.send())
    connection.onEnd.add((error) => this.disconnect(error))
    link.onStatus.add((status) => {
      if (status === 'closed') this.close()
      else this.reading.giveUp()
      replicas.main.watchers.touch([])
    })
    login.onLogin.add(({ changed, renewed }) => {
      if (changed) this.changeUser()
      else if (renewed) this.reading.retryFailed()
    })
    // A connection that is open already was greeted without us.
    if (link.state.status === 'ready') {
      const release = connection.hold()
      const { epoch } = connection
      const retry = (error: RiptideError): void => {
        if (epoch === connection.epoch) link.drop(error)
      }
      this.greet().catch(retry).finally(release)
    }
  }

  /** What features may do and hear. */
  createPort(): Port {
    const { connection, events, replicas, channel, reading, writing } = this
    return {
      connection,
      events,
      queries: reading.table,
      writes: writing.log.all,
      get replica() {
        return replicas.main
      },
      get features() {
        return channel.features
      },
      get indexes() {
        return channel.indexes
      },
      attach: (replica) => replicas.attach(replica),
      hold: reading.hold.bind(reading),
      fetch: (path, range, options) => reading.fetch(path, range, options),
      seed: (seeds, kept) => reading.seed(seeds, kept),
      deny: (path) => reading.deny(path),
      force: (query, state) => reading.force(query, state),
      submit: (content, replica) => writing.submit(content, replica),
      check(check) {
        writing.checks.add(check)
        return () => void writing.checks.delete(check)
      },
      checkSize: (content) => checkSize(content, channel.limits),
      restore: (writes) => {
        this.sendSoon()
        return writing.restore(writes)
      },
      revise: (write, facts) => stateOf(write).revise(facts),
      conclude: (write, { error, reply }) =>
        error ? writing.takeBack(stateOf(write), error) : writing.confirm(stateOf(write), reply),
    }
  }

  /** Where a dialect reports. */
  private createSink(): Sink {
    const { replicas, reading, writing } = this
    return {
      incoming: (data) => this.events.incoming.trigger(data),
      snapshot: (snapshots, reply) => reading.snapshot(snapshots, reply),
      failed: (read, error) => reading.failed(read, error),
      change: (mutation, echoOf) => this.change(mutation, echoOf),
      confirmed: (write, reply) => writing.confirm(stateOf(write), reply),
      accepted: (write, reply, applied) => writing.accept(stateOf(write), reply, applied),
      settled: (write, applied) => writing.settle(stateOf(write), applied),
      refused: (write, error) => writing.refuse(stateOf(write), error),
      batch: (reports) => replicas.batch(reports),
    }
  }

  private dialectFor(features: readonly Feature[]): MakeDialect | Promise<MakeDialect> {
    const sink = this.createSink()
    if (features.includes('cast_first')) return (line) => new ReferenceDialect(line, sink, features)
    const makerOf =
      (Elixir: typeof ElixirDialect): MakeDialect =>
      (line) => {
        const setting = { ...this.options.elixir, features, former: this.elixir }
        return (this.elixir = new Elixir(line, sink, this.reading.regions, setting))
      }
    const loaded = loadElixir()
    return loaded instanceof Promise ? loaded.then(makerOf) : makerOf(loaded)
  }

  private async greet(): Promise<void> {
    if (!(await this.channel.greet(this.writing.clientId))) return
    this.events.greeted.trigger()
    this.reading.connected()
  }

  /** Sends subscriptions, then writes, then plain reads. A part may hold the connection on the way. */
  private send(): void {
    const { channel, reading, writing } = this
    if (!channel.features) return reading.discardPlans()
    if (channel.dialect && writing.log.unsent.size) {
      if (reading.isDue && !writing.resendsIncrement) reading.send(channel.dialect, true)
      writing.send()
    }
    if (channel.dialect) reading.send(channel.dialect, false)
  }

  /** The queries of one tick share their frames. */
  private sendSoon(): void {
    if (this.scheduled) return
    this.scheduled = true
    void Promise.resolve().then(() => {
      this.scheduled = false
      this.send()
    })
  }

  private change(mutation: Mutation, echoOf: Write | undefined): void {
    const { regions } = this.reading
    // Outside the live regions a change would leave fragments of rows that are not kept current.
    const step: Step = (root) => regions.whereLive(applyMutation(root, mutation), root)
    if (echoOf) this.writing.echo(stateOf(echoOf), mutation, step)
    else regions.advance({ source: 'server', mutation }, step)
    this.events.received.trigger(mutation)
  }

  private disconnect(error?: RiptideError): void {
    this.replicas.batch(() => {
      this.channel.end(error)
      this.writing.disconnected()
      this.reading.disconnected()
    })
  }

  private changeUser(): void {
    const { replicas } = this
    replicas.batch(() => {
      replicas.main.watchers.afterwards(() => this.events.userChange.trigger())
      this.disconnect()
      this.elixir = undefined
      this.writing.abandon(userChanged())
      this.reading.changeUser()
    })
  }

  private close(): void {
    const error = this.connection.closedError('it')
    this.writing.abandon(error)
    this.reading.close(error)
  }
}
