import { flushSync } from 'react-dom'
import { createRoot } from 'react-dom/client'
import { RiptideProvider, useQuery } from 'riptide-react'
import { check, rowOf, upTo, type Row } from '../rows.js'
import { connect } from '../scripted-server.js'

const AT_ONCE = 1000

const container = document.getElementById('root')!
container.hidden = true
const root = createRoot(container)
let mounted = 0
let asked = 0

const { client, server } = await connect(({ rows }: { rows: object }) => {
  const ids = Object.keys(rows)
  asked += ids.length
  return JSON.stringify({ rows: Object.fromEntries(ids.map((id) => [id, rowOf(parseInt(id))])) })
})

function Item({ index }: { index: number }) {
  return <li>{useQuery<Row>(['rows', `${index}-row`]).data?.title}</li>
}

async function show(indexes: number[]): Promise<void> {
  const items = indexes.map((index) => <Item key={index} index={index} />)
  flushSync(() => root.render(<RiptideProvider client={client}>{items}</RiptideProvider>))
  await server.settle()
  const shown = container.querySelectorAll('li')
  check('Rows shown', shown.length, indexes.length)
  indexes.forEach((index, at) => check('A row', shown[at]!.textContent, rowOf(index).title))
}

/** Mounts, loads and unmounts as many new paths, and waits for their subscriptions to end. */
export async function churn(paths: number): Promise<void> {
  for (const end = mounted + paths; mounted < end; mounted += AT_ONCE) {
    await show(upTo(AT_ONCE).map((at) => mounted + at))
  }
  await show([])
  // A subscription outlives its last hook by up to a second.
  for (let wait = 0; wait < 3; wait++) await new Promise((resolve) => setTimeout(resolve, 500))
  await show([])
  check('Paths asked for', asked, mounted)
}
