// What the outbox needs for writes that another page made, or sent.
import type { Engine } from '../store/engine.js'
import type { Write } from '../store/outbox.js'
import { applyWrite } from '../store/replica.js'
import { RiptideError } from '../tree/error.js'
import type { WriteRecord } from './format.js'
import type { Outcome } from './tabs.js'

/** A stored write, ready for the outbox. Its caller is gone, so a refusal is reported. */
export function toWrite(engine: Engine, record: WriteRecord, inStep: boolean): Write {
  const { client, id, mutation, steps, needs, increments, tried } = record
  const { connection, replica } = engine
  // A tab that is in step with the server shows what became of a write that was sent before.
  const shown = record.optimistic && !(tried && inStep)
  const answer: Write['answer'] = (error) => {
    if (error && error.code !== 'closed' && error.code !== 'user_changed') connection.report(error)
  }
  const content = { client, id, mutation, steps, needs, increments }
  return { ...content, tried, answer, replica: shown ? replica : undefined }
}

/** Puts writes at the end of the queue. Those that are in it already move. */
export function append(engine: Engine, writes: Write[]): void {
  const { outbox, replica } = engine
  const added = writes.filter((write) => !outbox.writes.has(write))
  const moved = writes.filter((write) => outbox.writes.delete(write))
  const { pending, confirmed } = replica
  engine.batch(() => {
    let visible = pending.rebase(replica.visible, confirmed, confirmed, moved)
    for (const write of writes) {
      outbox.writes.add(write)
      if (!write.replica || write.landed) continue
      pending.add(write)
      visible = applyWrite(visible, write)
    }
    replica.watchers.afterwards(() => {
      for (const write of added) outbox.onUpdate.trigger({ write, state: 'queued' })
    })
    replica.commit({ visible }, { source: 'cache', writes: added })
    if (engine.connection.open) outbox.flush()
  })
}

/** Takes an unsent write out of the queue, as the server's answer to another tab says. */
export function conclude(engine: Engine, write: Write, outcome: Omit<Outcome, 'key'>): void {
  const { outbox } = engine
  const { reply, error: refusal } = outcome
  const error =
    refusal &&
    new RiptideError(refusal.code, refusal.message, { path: refusal.path, body: refusal.body })
  if (!outbox.writes.delete(write)) return
  engine.batch(() => {
    engine.replica.watchers.afterwards(() =>
      outbox.onUpdate.trigger({ write, state: error ? 'refused' : 'confirmed', error }),
    )
    const writes = [write]
    if (error)
      engine.change({ source: 'rollback', mutation: write.mutation, writes }, (root) => root)
    else engine.advance({ source: 'confirmed', writes }, outbox.fold(write, reply))
    write.answer(error, reply)
  })
}
