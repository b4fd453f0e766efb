// The writes that the server makes by itself: expiries and disconnect writes. Any process may try
// one. What it uses up is stored with it, so only the first succeeds.
import type { Mutation } from '../tree/apply.js'
import { formatPath } from '../tree/path.js'
import { writeAt } from '../tree/value.js'
import type { Expiry, Write } from './change.js'
import { asOfNow } from './combine.js'
import type { Database } from './database.js'
import { BatchLost, isJournalError } from './journal.js'
import { unheard } from './refusal.js'
import type { Task } from './task.js'

/** Runs a task again for as long as its batch is lost. */
export function* persist<Result>(start: () => Task<Result>): Task<Result> {
  for (;;) {
    try {
      return yield* start()
    } catch (cause) {
      if (!(cause instanceof BatchLost)) throw cause
    }
  }
}

/** Runs a task that is safe to repeat until it succeeds, or leaves it to a later process. */
export function* insist(start: () => Task<unknown>): Task {
  for (;;) {
    try {
      return void (yield* start())
    } catch (cause) {
      if (!isJournalError(cause)) throw cause
      if ((cause as { code: string }).code === 'closed') return
    }
  }
}

interface Duty {
  name: string
  mutation: Mutation
  state: object
  stands(): boolean
  uses: Pick<Write, 'expired' | 'left'>
}

function* perform(database: Database, { name, mutation, state, stands, uses }: Duty): Task {
  try {
    yield* database.transact({ state, stands, plan: () => mutation, notes: () => uses })
  } catch (cause) {
    if (isJournalError(cause)) throw cause
    const dropped = yield* database.record(() =>
      stands() ? { type: 'write', ...uses } : undefined,
    )
    if (dropped) database.report(unheard(cause, name))
  }
}

/** Deletes a path whose expiry is due. */
export function expire(database: Database, expiry: Expiry): Task {
  const duty: Duty = {
    name: `The expiry of ${formatPath(expiry.path)}`,
    mutation: writeAt(expiry.path, undefined, 'json', true),
    state: expiry.state,
    stands: () => database.stands(expiry),
    uses: { expired: expiry.path },
  }
  return insist(function* () {
    yield* perform(database, duty)
    // An uncommitted write has ended it. If that one's batch is lost, so is this, and it starts over.
    if (database.committed.expiries.has(expiry))
      yield* database.record(() => ({ type: 'write' }), true)
  })
}

/** Makes a connection's disconnect writes and forgets it. Without `state`, its stored one counts. */
export function* settle(database: Database, id: string, state?: object): Task {
  const find = () => database.committed.connections.byId.get(id)
  for (const [key, mutation] of [...(find()?.writes ?? [])]) {
    yield* perform(database, {
      name: `The disconnect write ${JSON.stringify(key)}`,
      mutation: asOfNow(database.root, mutation),
      state: state ?? find()?.state ?? {},
      stands: () => find()?.writes.has(key) ?? false,
      uses: { left: [id, key] },
    })
  }
  if (find()) yield* database.record(() => find() && { type: 'forget', id })
}
