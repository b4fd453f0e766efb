import type { Port } from '../sync/port.js'
import { countersOf } from './counters.js'
import type { Job } from './disk.js'
import type { Patience } from './patience.js'
import type { Queue, Records } from './queue.js'
import { forEach } from './slices.js'
import type { Tabs } from './tabs.js'

/** Stands for the unknown tab that has deleted a write. */
const NOBODY = ''

interface Around {
  port: Port
  tabs: Tabs
  patience: Patience
  queue: Pick<Queue, 'entries' | 'read' | 'sending' | 'user'>
}

/**
 * Claims the writes that no live tab is sending, but none that would overtake one that is being
 * sent. `ready` gets them if all that the write log holds is then this tab's to send.
 */
export function claim(
  { port, tabs, patience, queue }: Around,
  ready: (claimed: Records) => unknown,
): Job {
  return async (transaction) => {
    const { entries, sending } = queue
    const { byKey, answered } = entries
    const all = await queue.read(transaction)
    const stored = new Set(all.map(([key]) => key))
    // Another page's guess may yet be wrong, so its writes are never sent for it while it lives.
    const isWithheld = ([, { guessed, sender = tabs.id }]: Records[number]): boolean =>
      !!guessed &&
      sender !== tabs.id &&
      tabs.isThere(sender) &&
      (sending || patience.overdue.has(sender))
    const withheld = new Set(all.filter(isWithheld).map(([key]) => key))
    const records = all.filter(([key]) => !withheld.has(key))
    const others = [...byKey.values()].filter(
      ({ key, mine, write }) => !mine && !write.echoed && !withheld.has(key!),
    )
    const isBusy = ([key, { sender }]: Records[number]): boolean =>
      !!sender &&
      sender !== tabs.id &&
      !tabs.isGone(sender) &&
      !patience.overdue.has(sender) &&
      !answered.has(key) &&
      !(sending && byKey.has(key))
    const busy = records.find(isBusy)
    // Its outcome is on the way from the tab that deleted it.
    const vanished = sending ? [] : others.filter(({ key }) => !stored.has(key!))
    const unheard = vanished.length > 0 && !patience.overdue.has(NOBODY)
    const blocked = unheard || (!sending && busy && others.some(({ key }) => key! >= busy[0]))
    const open = records.filter((one) => !isBusy(one) && !answered.has(one[0]))
    const wanted = open.filter(([key, { sender }]) => sender !== tabs.id || !byKey.get(key)?.mine)
    const claimed = blocked ? [] : wanted.filter(([key]) => !busy || key < busy[0])
    await forEach(transaction, claimed, ([key, record]) => {
      const counters = record.tried ? record.counters : countersOf(port, record)
      const taken = {
        user: queue.user,
        guessed: undefined,
        sender: tabs.id,
        tried: true,
        counters,
      }
      transaction.put(key, JSON.stringify({ ...record, ...taken }))
    })
    return () => {
      // Without locks, only the clock tells that a tab has gone.
      const waits = busy && (blocked || claimed.length < wanted.length || !tabs.locks)
      if (!blocked) patience.overdue.clear()
      if (unheard) patience.wait(vanished[0]!.key!, NOBODY)
      else if (waits) patience.wait(busy[0], busy[1].sender!)
      else patience.stop()
      if (blocked) return
      port.replica.watchers.batch(() => {
        for (const entry of vanished) entries.lose(entry)
        for (const key of withheld) if (byKey.has(key)) entries.lose(byKey.get(key)!)
      })
      return ready(claimed)
    }
  }
}
