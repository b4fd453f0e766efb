import { flushSync } from 'react-dom'
import { createRoot } from 'react-dom/client'
import { check, idOf, rowOf, scramble, upTo, type Row } from '../rows.js'
import { nextTask } from '../scripted-server.js'
import { LIMIT, listContenders, textOf, type ListContender } from './list-contenders.js'

const container = document.getElementById('root')!
container.hidden = true

let contender: ListContender
/** What the library should hold. */
let rows: Row[]
let highest = 2 ** 32

const rest = () => (contender.settle ?? nextTask)()

export function checkList(): void {
  const expected = rows.filter((row) => !row.done).sort((a, b) => b.count - a.count)
  const shown = Array.from(container.children, (item) => item.textContent)
  check('The list', shown.join(), expected.slice(0, LIMIT).map(textOf).join())
}

/** Loads rows whose counts are distinct and in no order. */
export async function load(name: keyof typeof listContenders, size: number): Promise<void> {
  rows = upTo(size).map((at) => ({ ...rowOf(at), count: scramble(at) }))
  const byId = Object.fromEntries(rows.map((row, at) => [idOf(at), row]))
  contender = await listContenders[name](JSON.stringify(byId))
}

/** The ms from the first render until the DOM has the list. */
export async function show(): Promise<number> {
  const started = performance.now()
  flushSync(() => createRoot(container).render(contender.list))
  while (container.childElementCount < LIMIT) await nextTask()
  const took = performance.now() - started
  checkList()
  return took
}

/**
 * Lifts rows from anywhere to the top of the list. Gives the µs for each, from the write to the DOM.
 * With `alone`, each write is confirmed, in tasks of its own, before the next.
 */
export async function move(writes: number, alone: boolean): Promise<number[]> {
  const times: number[] = []
  while (times.length < writes) {
    const at = scramble(++highest) % rows.length
    const [id, row] = [idOf(at), rows[at]!]
    if (row.done) continue
    row.count = highest
    const started = performance.now()
    flushSync(() => void contender.write(id, row.count))
    times.push((performance.now() - started) * 1000)
    check('The top row', container.firstChild!.textContent, textOf(row))
    await contender.stored?.()
    if (alone) await rest()
  }
  await rest()
  return times
}
