import { isSame } from '../../../tree/apply.js'
import { nodeAt, type Node } from '../../../tree/node.js'
import type { Path } from '../../../tree/path.js'
import { outermost } from '../../../tree/trie.js'
import type { Known, Read, Sink } from '../../dialect.js'
import { TICKS, type GraceClock } from './clock.js'
import type { Doubts } from './doubts.js'
import { replacement } from './effects.js'
import type { Inbox } from './inbox.js'
import type { Reader } from './reader.js'
import type { Subscriptions } from './subscriptions.js'

/** The server runs a statement for each path. Past this many, whole subscriptions cost it less. */
const MOST_PATHS = 500

interface Around {
  sink: Sink
  known: Known
  clock: GraceClock
  inbox: Inbox
  reader: Reader
  doubts: Doubts
  subscriptions: Subscriptions
}

/** Reads what is in doubt once more, at most once in a grace period, and reports what differs. */
export class Verifier {
  private lastRound = -Infinity
  /** The reads of the last round that are not over. */
  private open = 0

  constructor(private readonly around: Around) {}

  tick(): void {
    const { clock, doubts, known, subscriptions, reader, inbox } = this.around
    if (this.open || clock.now < this.lastRound + TICKS) return
    const due = doubts.takeDue()
    const reads = new Set(due.subscriptions.filter((read) => subscriptions.has(read)))
    let paths: Path[] = []
    for (const path of due.paths) {
      if (known.isLive(path)) paths.push(path)
      else {
        for (const read of subscriptions.under(path)) reads.add(read)
        // A window that is on its way may bring it, as the casts had it.
        const awaited = !(reader.idle && inbox.idle) && subscriptions.above(path).length
        if (awaited) doubts.aboutPath(path)
      }
    }
    if (paths.length > MOST_PATHS) {
      for (const read of paths.flatMap((path) => subscriptions.above(path))) reads.add(read)
      paths = []
    }
    if (!reads.size && !paths.length) return
    this.lastRound = clock.now
    this.verify([...reads])
    this.verifyPaths(paths)
  }

  /** Reads subscriptions again, now. */
  verify(reads: Read[]): void {
    const { sink, known, inbox, reader, doubts, subscriptions } = this.around
    this.open += reads.length
    reader.read(reads, {
      patient: true,
      answered: (results, reply) => {
        this.open -= results.length
        inbox.answer(() => {
          const snapshots = results.map(([read, node]) => ({ read, node }))
          sink.snapshot(
            snapshots.filter((one) => subscriptions.has(one.read) && !known.holds(one)),
            reply,
          )
          subscriptions.listenOnParents(results.map(([read]) => read))
        })
      },
      failed: (read, error) => {
        this.open--
        if (!subscriptions.has(read)) return
        if (error.code === 'refused') subscriptions.fail(read, error)
        else doubts.aboutSubscription(read)
      },
    })
  }

  private verifyPaths(paths: Path[]): void {
    const { sink, inbox, reader, doubts, subscriptions } = this.around
    const spots = outermost(paths.map((path) => ({ path })))
    this.open += spots.length
    reader.read(spots, {
      patient: true,
      answered: (results) => {
        this.open -= results.length
        inbox.answer(() =>
          sink.batch(() => results.forEach(([{ path }, node]) => this.correct(path, node))),
        )
      },
      failed: ({ path }, error) => {
        this.open--
        if (error.code !== 'refused') return doubts.aboutPath(path)
        // The rules may allow a list, and not its parts one by one.
        for (const read of subscriptions.above(path)) doubts.aboutSubscription(read, -Infinity)
      },
    })
  }

  private correct(path: Path, node: Node): void {
    const { sink, known, subscriptions } = this.around
    if (isSame(nodeAt(known.confirmed, path), node)) return
    sink.change(replacement(path, node))
    subscriptions.listenOnParents(subscriptions.above(path))
  }
}
