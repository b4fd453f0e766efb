// Clients that share one IndexedDB database, one after the other, as reloads of a page would.
import { createClient, type RiptideClient, type Transport } from 'riptide-react/core'
import { indexedDbPersistence, persistenceOf } from 'riptide-react/persistence'
import { check, idOf, rowOf, rowsText, upTo } from '../rows.js'

const pause = () => new Promise((resolve) => setTimeout(resolve))
const offline: Transport = { open: () => ({ send() {}, close() {} }) }

/** A server that has these rows, and accepts every write. Each answer is a task, as on a socket. */
const serving = (rows: string): Transport => ({
  open(events) {
    const { port1, port2 } = new MessageChannel()
    port1.onmessage = ({ data }) => events.message(data)
    setTimeout(events.open)
    const bodies: Record<string, string> = {
      'riptide.hello': '{"features":["cast_first","write_ids"]}',
      'riptide.query': `{"merge":{"rows":${rows}},"delete":{}}`,
    }
    return {
      close: () => port1.close(),
      send(frame) {
        const { key, action } = JSON.parse(frame as string)
        port2.postMessage(`{"type":"reply","key":${key},"body":${bodies[action] ?? '"ok"'}}`)
      },
    }
  },
})

let client: RiptideClient

function start(transport: Transport): Promise<void> {
  const persistence = indexedDbPersistence({ name: 'bench' })
  client = createClient({ transport, persistence, connectTimeout: Infinity, onError() {} })
  return persistenceOf(client).loaded()
}

export function close(): Promise<void> {
  client.close()
  return persistenceOf(client).saved()
}

export async function loadRows(size: number): Promise<void> {
  await start(serving(rowsText(upTo(size))))
  await new Promise<void>((resolve) => client.watch(['rows'], resolve))
  await pause()
}

export async function restoreRows(size: number): Promise<void> {
  void start(offline)
  await new Promise<void>((resolve) => client.watch(['rows'], resolve))
  check('The last row', client.get(['rows', idOf(size - 1), 'title']), rowOf(size - 1).title)
}

export async function queueWrites(size: number): Promise<void> {
  await start(offline)
  for (const at of upTo(size)) void client.merge(['notes', idOf(at)], rowOf(at))
  await pause()
}

export async function saveWrites(size: number): Promise<void> {
  await persistenceOf(client).saved()
  check('Writes saved', persistenceOf(client).getStatus().saved, size)
}

export async function restoreWrites(size: number): Promise<void> {
  await start(offline)
  check('Writes restored', persistenceOf(client).getStatus().saved, size)
  check('The last write', client.get(['notes', idOf(size - 1), 'title']), rowOf(size - 1).title)
}

export async function sendWrites(size: number): Promise<void> {
  await start(serving('{}'))
  const device = persistenceOf(client)
  check('Writes to send', device.getStatus().saved, size)
  await new Promise<void>((resolve) =>
    device.subscribe(() => device.getStatus().saved || resolve()),
  )
}
