// A provider's client outlives it for as long as it has writes to send. The clients that take its
// place wait for those, so that an old write cannot land on a new one.
import type { ClientOptions, RiptideClient } from '../client/client.js'

/** How long a departing client may go without progress. */
const DRAIN_MS = 5000

/** One for each mounted provider. */
const seats = /* @__PURE__ */ new Set<{ client: RiptideClient }>()
const departures = /* @__PURE__ */ new Map<RiptideClient, Departure>()

const optionsOf = ({ connection }: RiptideClient): ClientOptions => connection.options

/** Where a function leads is unknown, so all functions count as one address. */
function addressOf(client: RiptideClient): unknown {
  const { transport, url } = optionsOf(client)
  return transport ?? (typeof url === 'function' ? 'function' : url)
}

/** Clients with persistence share a queue, which keeps their writes in order. */
const mustWaitFor = (heir: RiptideClient, client: RiptideClient): boolean =>
  heir !== client &&
  addressOf(heir) === addressOf(client) &&
  !(optionsOf(heir).persistence && optionsOf(client).persistence)

const isReady = ({ connection }: RiptideClient): boolean => connection.link.state.status === 'ready'

/** Closes a client once its work is done, or has stopped moving. */
class Departure {
  /** The clients that wait, each with what lets it go on. */
  private readonly heirs = new Map<RiptideClient, () => void>()
  private readonly stops: (() => void)[]
  private deadline: { stop(): void } | undefined
  /** The children's clean-ups have run, and made their last writes. */
  private emptied = false

  constructor(private readonly client: RiptideClient) {
    const { events } = client.port
    const timer = setTimeout(() => {
      this.emptied = true
      this.review()
    })
    // Closing in the middle of a change would keep its other listeners from hearing of it.
    const reviewSoon = (): void => void Promise.resolve().then(() => this.review())
    this.stops = [
      () => clearTimeout(timer),
      events.query.add(() => this.emptied && reviewSoon()),
      events.write.add(({ state }) => {
        if (state === 'confirmed' || state === 'refused') this.stopClock()
        reviewSoon()
      }),
    ]
  }

  review(): void {
    const { client, heirs } = this
    const { connection, port } = client
    if (departures.get(client) !== this) return
    const seated = port.writes.size ? [...seats].map((seat) => seat.client) : []
    for (const heir of heirs.keys()) if (!seated.includes(heir)) this.release(heir)
    for (const heir of seated) if (!heirs.has(heir) && mustWaitFor(heir, client)) this.hold(heir)
    if (this.emptied && !port.writes.size && !this.isRefreshing) return this.close()
    // While nobody can reach the server, the writes hold nobody up.
    if (heirs.size && this.knowsUser && ![...heirs.keys()].some(isReady)) this.stopClock()
    else this.deadline ??= connection.deadlines.wait(DRAIN_MS, () => this.close())
  }

  end(): void {
    departures.delete(this.client)
    for (const stop of this.stops) stop()
    this.stopClock()
    for (const heir of this.heirs.keys()) this.release(heir)
  }

  /** Otherwise its writes would go to whoever logs in, who may be the next provider's user. */
  private get knowsUser(): boolean {
    const { options, login } = this.client.connection
    return !options.auth || !!login.session
  }

  /** Stored data may be what made the page throw, and would do so again at each start. */
  private get isRefreshing(): boolean {
    if (!optionsOf(this.client).persistence) return false
    for (const { held, known, fresh } of this.client.port.queries.byKey.values()) {
      if (held && known && !fresh) return true
    }
    return false
  }

  private hold(heir: RiptideClient): void {
    const { client } = this
    const release = heir.connection.hold()
    const unlisten = heir.connection.link.onStatus.add(() => {
      if (isReady(heir) && !isReady(client) && this.knowsUser) client.connection.link.reconnect()
      this.review()
    })
    this.heirs.set(heir, () => {
      unlisten()
      release()
    })
  }

  private release(heir: RiptideClient): void {
    const release = this.heirs.get(heir)
    this.heirs.delete(heir)
    release?.()
  }

  private stopClock(): void {
    this.deadline?.stop()
    this.deadline = undefined
  }

  private close(): void {
    this.client.close()
    this.end()
  }
}

function reviewAll(): void {
  for (const departure of departures.values()) departure.review()
}

/** Notes that a provider gives out a client, until the returned function is called. */
export function seat(client: RiptideClient): () => void {
  const taken = { client }
  departures.get(client)?.end()
  seats.add(taken)
  reviewAll()
  return () => {
    seats.delete(taken)
    reviewAll()
  }
}

/** Closes a client once it has sent its writes, unless it is seated again. */
export function depart(client: RiptideClient): void {
  if (departures.has(client)) return
  const departure = new Departure(client)
  departures.set(client, departure)
  departure.review()
}
