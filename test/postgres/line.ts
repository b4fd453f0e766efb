import { once } from 'node:events'
import { connect, createServer } from 'node:net'

/** A proxy between a server and its database, which a test can break. */
export async function lineTo(store, finished) {
  const address = new URL(store)
  const sockets = new Set()
  const port = Number(address.port)
  const line = {
    store: '',
    /** While set, nothing passes and nothing closes, as when a cable is pulled. */
    silent: false,
    /** While set, new connections are turned away. */
    refusing: false,
    /** Asked about each commit: 'before' cuts the line ahead of it, 'after' ahead of its answer. */
    onCommit: (): string | undefined => undefined,
    cut: () => sockets.forEach((socket) => socket.destroy()),
  }
  const proxy = createServer({ noDelay: true }, (near) => {
    if (line.refusing) return near.destroy()
    const far = connect({ port, host: '127.0.0.1', noDelay: true })
    let fault
    for (const [socket, other] of [
      [near, far],
      [far, near],
    ]) {
      sockets.add(socket)
      socket.on('error', () => {})
      socket.on('close', () => (sockets.delete(socket), line.silent || other.destroy()))
    }
    near.on('data', (bytes) => {
      if (bytes.includes('INSERT INTO riptide_log')) fault = line.onCommit()
      if (fault === 'before') near.destroy()
      else if (!line.silent) far.write(bytes)
    })
    far.on('data', (bytes) => {
      if (fault === 'after') return void (bytes.includes('COMMIT') && near.destroy())
      if (!line.silent) near.write(bytes)
    })
  })
  await once(proxy.listen(0, '127.0.0.1'), 'listening')
  finished(() => (line.cut(), void proxy.close()))
  address.port = proxy.address().port
  line.store = address.href
  return line
}
