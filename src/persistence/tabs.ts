import type { ErrorCode } from '../tree/error.js'
import type { Path } from '../tree/path.js'
import { randomId } from '../tree/uuid.js'

/** What became of a stored write. */
export interface Outcome {
  key: string
  reply?: unknown
  error?: { code: ErrorCode; message: string; path?: Path | undefined; body?: unknown } | undefined
}

/** What a tab tells the others, once it is stored. */
export interface News {
  /** The keys of writes that no tab is sending. */
  waiting?: string[]
  answered?: Outcome[]
  cleared?: boolean
  /** The server has refused a user a path. */
  denied?: { user: string; path: Path }
  /** The tab is new, and asks who else is there. */
  hello?: boolean
}

/** The format's version is in the name, so that later releases talk past this one. */
function openChannel(name: string): BroadcastChannel | undefined {
  try {
    return new BroadcastChannel(`riptide:1:${name}`)
  } catch {
    // It is missing, or forbidden along with cookies. Tabs then meet only in the storage.
    return undefined
  }
}

/** Has every tab check whether its user's data is still stored. */
export function announceClearing(name: string): void {
  const channel = openChannel(name)
  channel?.postMessage({ cleared: true })
  channel?.close()
}

/** The other pages that use one storage: their news, and which of them have gone. */
export class Tabs {
  readonly id = randomId()
  /** Resolves once the others can see that this tab is alive. */
  readonly joined: Promise<void>
  /** Absent on plain http. Nothing then tells a closed tab from a slow one. */
  locks: LockManager | undefined = globalThis.navigator?.locks
  private readonly channel: BroadcastChannel | undefined
  private readonly gone = new Map<string, boolean>()
  private readonly heard = new Set<string>()
  private readonly leaving = new AbortController()

  constructor(
    private readonly name: string,
    private readonly on: { news(news: News): void; gone(): void },
  ) {
    const left = new Promise((resolve) => this.leaving.signal.addEventListener('abort', resolve))
    this.joined = new Promise<void>((resolve, reject) => {
      if (!this.locks) return resolve()
      this.locks.request(this.lock(this.id), () => (resolve(), left)).catch(reject)
    })
      // A sandboxed frame has the API, and may not use it.
      .catch(() => (this.locks = undefined))
      .then(() => this.post({ hello: true }))
    this.channel = openChannel(name)
    if (!this.channel) return
    this.channel.onmessage = ({ data }: MessageEvent<News & { from?: string }>) => {
      if (data.from && !this.isGone(data.from)) this.heard.add(data.from)
      if (data.hello) void this.joined.then(() => this.post({}))
      on.news(data)
    }
  }

  post(news: News): void {
    if (!this.leaving.signal.aborted) this.channel?.postMessage({ ...news, from: this.id })
  }

  /** A tab counts as alive until its lock has been seen free, which `on.gone` then tells. */
  isGone(tab: string): boolean {
    if (!this.gone.has(tab)) {
      this.gone.set(tab, false)
      const { signal } = this.leaving
      const freed = (): void => {
        this.gone.set(tab, true)
        this.on.gone()
      }
      this.locks?.request(this.lock(tab), { mode: 'shared', signal }, freed).catch(() => {})
    }
    return this.gone.get(tab)!
  }

  /** Whether there is a sign that a tab is alive: its lock, or without locks a word from it. */
  isThere(tab: string): boolean {
    return this.locks ? !this.isGone(tab) : this.heard.has(tab)
  }

  leave(): void {
    this.leaving.abort()
    this.channel?.close()
  }

  private lock(tab: string): string {
    return `riptide:${this.name}:${tab}`
  }
}
