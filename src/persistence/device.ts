import type { RiptideClient } from '../client/client.js'
import { Dispatcher } from '../tree/dispatcher.js'
import type { Port } from '../sync/port.js'
import { RiptideError, toError } from '../tree/error.js'
import { warnOfUnknown } from '../tree/option-names.js'
import { toStorageError, type Disk, type Job } from './disk.js'
import { KEYS, parseWrite, readFormat, UNCLAIMED, userName } from './format.js'
import { deleteRegions } from './regions.js'
import { Session, type Host } from './session.js'
import { forEach } from './slices.js'
import { announceClearing } from './tabs.js'
import { claimAll } from './unclaimed.js'

/** Where a client's storage stands. */
export interface PersistenceStatus {
  /** 'failed' is retried. 'off' lasts from `close()` or `clear()` until the client connects again. */
  state: 'loading' | 'ready' | 'failed' | 'off'
  /** Writes that the server has not answered, and that a reload would lose. */
  unsaved: number
  /** Writes that the server has not answered, and that are saved on this device. */
  saved: number
  /** Why it has failed; or, while 'ready', why it saves writes but no more data. */
  error: RiptideError | undefined
}

/** A client's storage, as the application sees it. Its functions need no `this`. */
export interface PersistenceHandle {
  /** The same object until something in it changes. */
  getStatus(): PersistenceStatus
  /** Calls `listener` when the status changes. Returns the function that stops it. */
  subscribe(listener: () => void): () => void
  /** Starts the client, and resolves once what is stored shows, or has failed to load. */
  loaded(): Promise<void>
  /** Resolves once the writes so far are stored or answered. Rejects if they cannot be stored. */
  saved(): Promise<void>
  /** Deletes the user's data and unsent writes from this device, or those of all users. */
  clear(options?: { allUsers?: boolean }): Promise<void>
  /** Deletes the cached data of all users from this device, and keeps the queued writes. */
  clearCache(): Promise<void>
  /** Queues the writes whose user is not known as the current user's. Resolves to their number. */
  claimWrites(): Promise<number>
}

/** Says who is logged in, without the server. */
export type UserHint = () => string | number | undefined

/** One client's persistence: a session for each user and start, and the application's handle. */
export class Device implements Host {
  readonly port: Port
  private session: Session | undefined
  /** The latest session, which may still be saving after it has ended. */
  private latest: Session | undefined
  private status: PersistenceStatus = { state: 'loading', unsaved: 0, saved: 0, error: undefined }
  private announced = this.status
  private readonly onStatus: Dispatcher
  private readonly waits = new Set<() => void>()

  readonly handle: PersistenceHandle = {
    getStatus: () => this.read(),
    subscribe: (listener) => this.onStatus.add(() => listener()),
    loaded: () => {
      this.port.connection.start()
      return this.until(() => this.read().state !== 'loading')
    },
    saved: () => this.saved(),
    clear: (options) => {
      if (process.env.NODE_ENV !== 'production') {
        warnOfUnknown('clear', options, { allUsers: 1 })
      }
      return this.clear(options?.allUsers === true)
    },
    clearCache: () => this.transact((transaction) => deleteRegions(transaction, KEYS.regions())),
    claimWrites: () => this.claimWrites(),
  }

  constructor(
    client: RiptideClient,
    readonly disk: Disk,
    private readonly hint: UserHint | undefined,
  ) {
    this.port = client.port
    this.onStatus = new Dispatcher(client.connection.report)
  }

  attach(): () => void {
    const { connection, events, writes } = this.port
    const { login } = connection
    this.assumeUser()
    const stops = [
      events.userChange.add(() => {
        if (!this.session) return
        this.end(false)
        this.begin(false)
      }),
      login.onLogin.add(({ changed, renewed }) => {
        if (!this.session) this.begin(renewed && !changed)
        this.session!.loggedIn(userName(login.session!.user))
      }),
      events.write.add((update) => {
        // It is announced after a round of listeners, in which the client may have closed.
        if (update.state !== 'queued' || writes.has(update.write)) this.session?.updated(update)
        this.changed()
      }),
    ]
    this.begin(false)
    return () => {
      for (const stop of stops) stop()
      for (const write of writes) this.session?.updated({ write, state: 'queued' })
      this.end(false)
    }
  }

  changed(): void {
    for (const check of [...this.waits]) check()
    if (this.announced === this.read()) return
    this.announced = this.status
    this.onStatus.trigger()
  }

  cleared(): void {
    this.end(true)
  }

  /** Without `auth` there is one user, who has no name. With it, the application may know who. */
  private assumeUser(): void {
    const { login, options, report } = this.port.connection
    if (login.session || (options.auth && !this.hint)) return
    login.session = {}
    try {
      if (options.auth) login.session = { user: this.hint!() }
    } catch (cause) {
      report(toError(cause, 'callback', "The persistence's user function threw"))
    }
  }

  private begin(sending: boolean): void {
    this.session = this.latest = new Session(this, sending)
    this.changed()
  }

  private end(clearing: boolean): void {
    const { session } = this
    this.session = undefined
    session?.stop(clearing)
    this.changed()
  }

  private read(): PersistenceStatus {
    const { session, status, port } = this
    const state = session?.state ?? (this.latest ? 'off' : 'loading')
    const inMemory = port.connection.closed ? 0 : port.writes.size
    const unsaved = session?.queue.entries.unsaved.size ?? inMemory
    const saved = session ? session.queue.entries.byWrite.size - unsaved : 0
    const error = session?.error
    const same = state === status.state && error === status.error
    return same && unsaved === status.unsaved && saved === status.saved
      ? status
      : (this.status = { state, unsaved, saved, error })
  }

  private until(done: () => boolean): Promise<void> {
    return new Promise((resolve) => {
      const check = (): void => void (done() && this.waits.delete(check) && resolve())
      this.waits.add(check)
      check()
    })
  }

  private async saved(): Promise<void> {
    // A write made by a listener is announced only when that round of listeners is over.
    await undefined
    const session = this.latest
    if (!session) return
    await this.until(
      () => session !== this.session || !session.inDoubt || session.rounds.failures > 1,
    )
    const { unsaved } = session.queue.entries
    const entries = [...unsaved]
    const stored = (): boolean => {
      while (entries.length && !unsaved.has(entries.at(-1)!)) entries.pop()
      return !entries.length
    }
    await this.until(() => session !== this.session || stored() || session.rounds.failures > 1)
    // A session that has ended makes one last attempt.
    if (session !== this.session) await this.until(() => session.state === 'off')
    if (stored() && !session.inDoubt && (this.session || !this.read().unsaved)) return
    throw session.error ?? new RiptideError('storage', 'Nothing is saved until the next login.')
  }

  private async claimWrites(): Promise<number> {
    const { session } = this
    const { user, guess } = session?.queue ?? {}
    if (!user || guess) {
      const message = 'claimWrites needs to know the user. Call it after the login.'
      throw new RiptideError('storage', message)
    }
    let count = 0
    await this.transact(async (transaction) => void (count = await claimAll(transaction, user)))
    session!.rescan()
    return count
  }

  private clear(allUsers: boolean): Promise<void> {
    this.assumeUser()
    const { session } = this.port.connection.login
    this.end(true)
    return this.transact(async (transaction) => {
      const last = await transaction.get(KEYS.lastUser)
      const user = session ? userName(session.user) : last
      if (allUsers || last === user) transaction.delete(KEYS.lastUser)
      for (const [key] of await transaction.list(KEYS.account())) {
        if (allUsers || key === KEYS.account(user)) transaction.delete(key)
      }
      await forEach(transaction, await transaction.list(KEYS.writes), ([key, text]) => {
        const owner = parseWrite(text)?.user ?? user
        // A write that nobody has claimed may be this user's.
        if (allUsers || owner === user || owner === UNCLAIMED) transaction.delete(key)
      })
      if (allUsers || user) await deleteRegions(transaction, KEYS.regions(allUsers ? '' : user))
      if (allUsers)
        for (const [key] of await transaction.list(KEYS.allData)) transaction.delete(key)
      return () => announceClearing(this.disk.name)
    })
  }

  /** Runs a transaction for the application, with or without a session. */
  transact(job: Job): Promise<void> {
    const { disk } = this
    return disk.inTurn(async () => {
      try {
        await disk.run(async (transaction) => {
          await readFormat(transaction)
          return job(transaction)
        }, true)
      } catch (cause) {
        throw toStorageError(cause)
      } finally {
        if (!this.session) disk.close()
      }
    })
  }
}
