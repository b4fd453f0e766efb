// Loads one snapshot in a new process, and prints what that took: snapshot.ts runs it.
import { readFileSync } from 'node:fs'
import { check, idOf, rowOf, type Row } from './rows.js'

type Read = (id: string) => Row | undefined
const rowsOf = (frame: string): Record<string, Row> => JSON.parse(frame).body.merge.rows

/** Each gets ready, and gives the function that is timed: from a reply's text to a reader. */
const loaders: Record<string, () => Promise<(frame: string) => Read>> = {
  parse: async () => (frame) => {
    const rows = rowsOf(frame)
    return (id) => rows[id]
  },
  async riptide() {
    const { connect, nextTask } = await import('./scripted-server.js')
    const { client, server } = await connect(() => '{}')
    client.watch(['rows'], () => {})
    await nextTask()
    check('The key of the query', JSON.parse(server.inbox.pop()!).key, 2)
    return (frame) => {
      server.deliver(frame)
      return (id) => client.get(['rows', id]) as Row
    }
  },
  async tinybase() {
    const store = (await import('tinybase')).createStore()
    return (frame) => {
      store.setTable('rows', rowsOf(frame) as never)
      return (id) => store.getRow('rows', id) as unknown as Row
    }
  },
  async legend() {
    const state$ = (await import('@legendapp/state')).observable<{ rows?: Record<string, Row> }>({})
    return (frame) => {
      state$.rows.set(rowsOf(frame))
      return (id) => state$.rows[id]!.get()
    }
  },
  async zustand() {
    const { createStore } = await import('zustand/vanilla')
    const { immer } = await import('zustand/middleware/immer')
    const store = createStore(immer(() => ({ rows: {} as Record<string, Row> })))
    return (frame) => {
      store.setState((draft) => void (draft.rows = rowsOf(frame)))
      return (id) => store.getState().rows[id]
    }
  },
}

function heap(): number {
  gc!()
  gc!()
  return process.memoryUsage().heapUsed
}

const [name, file, rows] = process.argv.slice(2) as [string, string, string]
const size = Number(rows)
const load = await loaders[name]!()
const frame = readFileSync(file, 'utf8')
const last = idOf(size - 1)
const before = heap()
const started = performance.now()
const read = load(frame)
const row = read(last)
const time = performance.now() - started
const memory = (heap() - before) / 1e6

// Using the text here keeps it out of the difference.
check('The last row is in the text', frame.includes(last), true)
check('The last row', row?.title, rowOf(size - 1).title)
for (let at = 0; at < size; at += 997) check('A row', read(idOf(at))?.title, rowOf(at).title)
process.stdout.write(JSON.stringify({ time, memory }), () => process.exit())
