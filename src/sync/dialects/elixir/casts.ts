import type { Mutation } from '../../../tree/apply.js'
import { isLeafNode, nodeAt } from '../../../tree/node.js'
import { formatPath, type Path } from '../../../tree/path.js'
import { ownKeys } from '../../../tree/record.js'
import type { Known, Sink } from '../../dialect.js'
import type { Barrier } from './barrier.js'
import type { Carried } from './carried.js'
import type { GraceClock } from './clock.js'
import type { Doubts } from './doubts.js'
import { deletesPath, effectsOf, hasEffect, withoutHiddenLeaves, type Effect } from './effects.js'
import type { Heard } from './heard.js'
import type { Inbox } from './inbox.js'
import { noteEarlier, type Recent, type RecentCasts } from './recent.js'
import { takenWith } from './siblings.js'
import type { StoreProbe } from './store.js'
import type { Subscriptions } from './subscriptions.js'
import type { Verifier } from './verifier.js'

interface Around {
  sink: Sink
  known: Known
  barrier: Barrier
  clock: GraceClock
  store: StoreProbe
  heard: Heard
  inbox: Inbox
  recent: RecentCasts
  carried: Carried
  doubts: Doubts
  subscriptions: Subscriptions
  verifier: Verifier
}

/**
 * Turns casts into changes, and notes what each leaves in doubt.
 *
 * A write that puts a leaf in the place of a subscribed path reaches that subscription as a bare
 * delete, just as a real delete does. Only an ancestor's subscription gets the leaf too.
 */
export class Casts {
  /** Subscribed paths that an ancestor's cast has given a leaf, and whose bare delete is yet to come. */
  private readonly replaced = new Set<string>()
  /** Writes of ours that the store has failed. They are cast all the same. */
  private readonly failed = new Set<Mutation>()

  constructor(private readonly around: Around) {}

  receive(cast: Mutation): void {
    const { sink, heard, inbox, doubts } = this.around
    sink.incoming(cast)
    const effects = effectsOf(cast)
    const [first] = effects
    if (!first) return
    if ([...this.failed].some((write) => effects.some((effect) => hasEffect(write, effect)))) {
      return effects.forEach(({ path }) => doubts.aboutPath(path))
    }
    // Any other cast has its subscription's path in `merge`, even with nothing under it.
    const bare = effects.length === 1 && !ownKeys(cast.merge).length && heard.isExactly(first.path)
    if (!bare) this.noteReplaced(cast, effects)
    // A real delete comes through the ancestor as well, so none is lost by skipping one.
    else if (this.replaced.delete(formatPath(first.path))) return
    else if (!heard.hadLeaf(first.path)) return this.passUnlessLeaf(cast, first)
    // In a large write, the ancestor's cast may be the later one.
    else inbox.pause()
    this.pass(cast, effects)
  }

  /** Passes on a change that the server has cast, or should have. */
  pass(cast: Mutation, effects = effectsOf(cast)): void {
    const recents = this.remember(cast, effects, (path) => this.around.heard.hasLeaf(path))
    this.around.inbox.change(() => this.report(cast, recents))
  }

  /** Has the casts of a write that was not stored ignored. They follow its error. */
  ignore(write: Mutation): void {
    this.failed.add(write)
    this.around.barrier.after(() => this.failed.delete(write))
  }

  /** Makes a change through `report`, and doubts what its deletes may have done besides. */
  apply(effects: Effect[], report: () => void): void {
    const { known, store, doubts, subscriptions } = this.around
    const deleted = effects.filter(({ value }) => value === undefined).map(({ path }) => path)
    report()
    for (const path of deleted) {
      // Its writer may not have known the paths that it took with it.
      for (const other of takenWith(known.confirmed, path, store.possible)) doubts.aboutPath(other)
      // A branch that has gone may have become a leaf, or may become one later.
      const emptied = subscriptions.deaf([
        ...subscriptions.above(path),
        ...subscriptions.under(path),
      ])
      if (!doubts.enabled) subscriptions.listenOnParents(emptied)
      for (const read of emptied) doubts.aboutSubscription(read)
    }
  }

  private remember(
    cast: Mutation,
    effects: Effect[],
    isLeafHeard: (path: Path) => boolean,
  ): Recent[] {
    const { recent, carried, clock, known, doubts } = this.around
    for (const effect of effects) {
      if (effect.value !== undefined) carried.outdateUnder(effect.path)
      const contested = recent.conflict(effect, cast)
      if (contested) doubts.aboutPath(contested)
    }
    return recent.add(effects, clock.stamp(), known.confirmed, isLeafHeard)
  }

  private noteReplaced(cast: Mutation, effects: Effect[]): void {
    for (const { path, value } of effects) {
      const replaces = value !== undefined && deletesPath(cast, path)
      if (replaces && this.around.heard.isExactly(path)) this.replaced.add(formatPath(path))
    }
  }

  /** A leaf is as likely replaced as deleted, so it stays until a read has told which. */
  private passUnlessLeaf(cast: Mutation, deletion: Effect): void {
    const { known, inbox, subscriptions, verifier, doubts } = this.around
    const recents = this.remember(cast, [deletion], () => false)
    inbox.change(() => {
      if (!isLeafNode(nodeAt(known.confirmed, deletion.path))) return this.report(cast, recents)
      const reads = subscriptions.under(deletion.path)
      verifier.verify(reads)
      for (const read of reads) doubts.aboutSubscription(read)
    })
  }

  private report(cast: Mutation, recents: Recent[]): void {
    const { sink, known } = this.around
    noteEarlier(recents, known.confirmed)
    this.apply(recents, () => sink.change(withoutHiddenLeaves(cast, known.confirmed)))
  }
}
