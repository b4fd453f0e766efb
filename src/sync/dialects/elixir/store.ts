import { QUERY } from '../../../protocol/message.js'
import { RiptideError } from '../../../tree/error.js'
import { formatPath, type Path } from '../../../tree/path.js'
import { buildQuery } from '../../../tree/query.js'
import { below, ownKeys } from '../../../tree/record.js'
import type { Line } from '../../line.js'
import { STORES, type Store } from './options.js'

export type { Store }

/** No key lies in this range, and PostgreSQL cannot even compare with it. */
const NUL_RANGE = { min: '\0', max: '\0', limit: 1 }
const MOST_PROBES = 3

/** Whether an error comes from the database, and not from one of the application's rules. */
export const isStoreFailure = ({ body }: RiptideError): boolean =>
  typeof body === 'string' && /^%(Postgrex|DBConnection)\./.test(body)

/** A read's error. A database that is down has refused nobody, so the data stays and the read is retried. */
export const explain = (error: RiptideError): RiptideError =>
  isStoreFailure(error)
    ? new RiptideError('protocol', `The server's database failed: ${error.body}`, {
        body: error.body,
      })
    : error

/**
 * Finds out which store the server has. No frame says so, and the question leaves an error in the
 * server's log, so it is asked only when something depends on the answer.
 */
export class StoreProbe {
  /** The stores that it may be. */
  possible: readonly Store[]
  private asked = false
  /** Those who wait, while the question is out. */
  private waiting: (() => void)[] | undefined

  constructor(
    private readonly line: Line,
    stated: Store | undefined,
  ) {
    this.possible = stated ? [stated] : STORES
  }

  /**
   * Runs `attempt`, which throws if one of the stores that it is given would go wrong. If the
   * stores differ in that, this gives nothing, holds the connection while it asks at one of the
   * `readable` paths, and then calls `retry`.
   */
  decide<Result>(
    attempt: (stores: readonly Store[]) => Result,
    readable: () => Path[],
    retry?: () => void,
  ): Result | undefined {
    const works = (store: Store): boolean => {
      try {
        attempt([store])
        return true
      } catch {
        return false
      }
    }
    try {
      return attempt(this.possible)
    } catch (cause) {
      if (!(cause instanceof RiptideError) || !this.possible.some(works)) throw cause
      if (this.asked && !this.waiting) {
        cause.message +=
          ' The server did not tell which store it has: give the option elixir.store.'
        throw cause
      }
      if (!this.asked) this.start(readable())
      if (retry) this.waiting?.push(retry)
      return undefined
    }
  }

  private start(readable: Path[]): void {
    const distinct = new Map(readable.map((path) => [formatPath(path), path]))
    const paths = [...distinct.values()].filter((path) => path.length).slice(0, MOST_PROBES)
    const release = this.line.hold()
    const waiting = (this.waiting = [] as (() => void)[])
    this.asked = true
    this.ask(paths.length ? paths : [['riptide']], () => {
      this.waiting = undefined
      for (const retry of waiting) retry()
      release()
    })
  }

  private ask([path, ...others]: Path[], done: () => void): void {
    if (!path) return done()
    const query = buildQuery([{ path, range: NUL_RANGE, subscribe: false }])
    this.line.call(QUERY, query, (error, reply) => {
      // A rule's refusal, or a rule's own answer, has not come from the store.
      if (error ? !isStoreFailure(error) : ownKeys(below(reply, 'merge')).length) {
        return this.ask(others, done)
      }
      this.possible = [error ? 'postgres' : 'memory']
      done()
    })
  }
}
