// What the devtools may know of a client's lists. Nothing here is public.
import type { Port } from '../sync/port.js'
import type { Criteria } from '../tree/criteria.js'
import { Dispatcher } from '../tree/dispatcher.js'
import type { Path } from '../tree/path.js'
import type { Entry } from './paging.js'

/** @internal One mounted `useList`, or one `watchList`, as it last showed. */
export interface ListInfo extends Criteria {
  /** Stays the same for as long as the reader is subscribed, whatever its options. */
  id: number
  path: Path
  limit: number | undefined
  /** How many rows match. Undefined until the list has loaded. */
  count: number | undefined
  /** How many rows it shows. */
  shown: number
  /** Those rows, in order. */
  rows: readonly Entry[]
  /** The `key` of the query that feeds it, as `listSubscriptions` gives it. */
  query: string
  /** An 'index' sends only the window; without one the 'branch' is loaded. 'unknown' until the server has said. */
  source: 'index' | 'branch' | 'unknown'
}

/** @internal Describes a list. Gives nothing before its first read. */
export type DescribeList = () => Omit<ListInfo, 'id'> | undefined

/** @internal The lists of one client that are subscribed. */
export class LiveLists {
  readonly onChange: Dispatcher
  private readonly all = new Map<DescribeList, number>()
  private lastId = 0
  private due = false

  constructor(port: Port) {
    this.onChange = new Dispatcher(port.connection.report)
  }

  /** Returns the function that removes it. */
  add(describe: DescribeList): () => void {
    this.all.set(describe, ++this.lastId)
    this.changed()
    return () => {
      this.all.delete(describe)
      this.changed()
    }
  }

  /** Lists are read in renders, where no listener may run. So they hear of it later in the tick. */
  changed(): void {
    if (this.due || !this.onChange.size) return
    this.due = true
    queueMicrotask(() => {
      this.due = false
      this.onChange.trigger()
    })
  }

  /** The oldest first. */
  describe(): ListInfo[] {
    return [...this.all].flatMap(([describe, id]) => {
      const info = describe()
      return info ? { id, ...info } : []
    })
  }
}

const byPort = /* @__PURE__ */ new WeakMap<Port, LiveLists>()

/** @internal A client's lists: `describe()` gives them, and `onChange` says that they may differ. */
export function liveListsOf(port: Port): LiveLists {
  let lists = byPort.get(port)
  if (!lists) byPort.set(port, (lists = new LiveLists(port)))
  return lists
}
