import type { ReactNode } from 'react'
import { flushSync } from 'react-dom'
import { createRoot } from 'react-dom/client'
import { RiptideProvider, useKeys, useQuery } from 'riptide-react'
import { check, idOf, rowOf, rowsText, upTo, type Row } from '../rows.js'
import { connect, nextTask } from '../scripted-server.js'
import { contenders, type Contender } from './contenders.js'

const ROWS = 1000
const text = rowsText(upTo(ROWS))
const ids = upTo(ROWS).map(idOf)
const container = document.getElementById('root')!
container.hidden = true

function Item({ id, useRow }: { id: string; useRow: Contender['useRow'] }) {
  return <li>{useRow(id)?.title}</li>
}

const list = (useRow: Contender['useRow']) =>
  ids.map((id) => <Item key={id} id={id} useRow={useRow} />)
const useRiptideRow = (id: string) => useQuery<Row>(['rows', id]).data

function checkRows(): void {
  const items = container.querySelectorAll('li')
  for (const at of upTo(ROWS)) check('A row', items[at]?.textContent, rowOf(at).title)
}

/** The ms to mount the rows over data that is loaded, with the work that is put off to microtasks. */
export async function time(name: keyof typeof contenders): Promise<number> {
  const { useRow, wrap, close }: Contender = await contenders[name](text)
  const root = createRoot(container)
  const items = list(useRow)
  const started = performance.now()
  flushSync(() => root.render(wrap?.(items) ?? items))
  await Promise.resolve()
  const took = performance.now() - started
  checkRows()
  root.unmount()
  close?.()
  await nextTask()
  return took
}

function Ancestor({ children }: { children?: ReactNode }) {
  useKeys(['rows'])
  return children
}

/** The query frames that mounting the rows sends. */
export async function frames(underAncestor: boolean): Promise<number> {
  const { client, server } = await connect(() => `{"rows":${text}}`)
  const root = createRoot(container)
  const show = async (children?: ReactNode) => {
    const content = underAncestor ? <Ancestor>{children}</Ancestor> : children
    flushSync(() => root.render(<RiptideProvider client={client}>{content}</RiptideProvider>))
    await server.settle()
    return server.answered['riptide.query'] ?? 0
  }
  const before = await show()
  check("The ancestor's frames", before, underAncestor ? 1 : 0)
  const after = await show(list(useRiptideRow))
  checkRows()
  root.unmount()
  client.close()
  return after - before
}
