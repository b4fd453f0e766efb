import { flushSync } from 'react-dom'
import { createRoot } from 'react-dom/client'
import { check, idOf, rowOf, rowsText, spread, upTo } from '../rows.js'
import { nextTask } from '../scripted-server.js'
import { contenders, type Contender } from './contenders.js'

let contender: Contender
let indexes: number[]
let ids: string[]
let written = 0
const renders = { count: 0 }
const rendered = () => renders.count++

function Item({ id }: { id: string }) {
  const row = contender.useRow(id)
  rendered()
  return <li>{`${row?.title}: ${row?.count}`}</li>
}

const listOf = (all: readonly string[]) => (
  <ul>
    {all.map((id) => (
      <Item key={id} id={id} />
    ))}
  </ul>
)

function LiveList() {
  rendered()
  return listOf(contender.useIds!())
}

/** Mounts some of `size` rows. Without a number it mounts all, under the hook for their ids. */
export async function start(name: keyof typeof contenders, size: number, mounted?: number) {
  contender = await contenders[name](rowsText(upTo(size)))
  indexes = spread(mounted ?? size, size)
  ids = indexes.map(idOf)
  const list = mounted ? listOf(ids) : <LiveList />
  const root = createRoot(document.getElementById('root')!)
  flushSync(() => root.render(contender.wrap?.(list) ?? list))
  await nextTask()
}

/**
 * Writes to as many mounted rows, each through to the DOM. Gives the renders for each write, and
 * the µs for each write in every stretch: short ones are seldom cut by another process.
 */
export async function sample(writes: number, stretch: number) {
  const counts = upTo(writes).map(() => ++written)
  const steps = counts.map((count) => contender.writer(ids[count % ids.length]!, count))
  const times: number[] = []
  renders.count = 0
  for (let at = 0; at < writes;) {
    const started = performance.now()
    do flushSync(steps[at]!)
    while (++at % stretch)
    times.push(((performance.now() - started) * 1000) / stretch)
  }
  const items = document.querySelectorAll('li')
  for (const count of counts) {
    const at = count % ids.length
    check('The row', items[at]!.textContent, `${rowOf(indexes[at]!).title}: ${count}`)
  }
  // A render that comes late, or with the server's answer, counts too.
  await contender.settle?.(writes)
  await nextTask()
  return { times, renders: renders.count / writes }
}

/** Keeps layout and paint, which no library changes, from competing for the cores. */
document.getElementById('root')!.hidden = true
