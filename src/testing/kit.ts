'use client'
import * as React from 'react'
import { createClient, type ClientOptions, type RiptideClient } from '../client/client.js'
import { JsonFormat } from '../protocol/format.js'
import type { Transport } from '../protocol/transport.js'
import { RiptideProvider } from '../react/provider.js'
import type { Server, ServerOptions } from '../server/api.js'
import { createServer } from '../server/server.js'
import type { Tree } from '../tree/record.js'
import { actOnUpdates, inAct } from './act.js'
import { FaultyNetwork, type Network } from './network.js'

/** A client's options, less the ones that say where to connect. */
export type TestClientOptions = Omit<ClientOptions, 'url' | 'transport' | 'WebSocket' | 'format'>

/** A client on the kit's server. */
export interface TestClient {
  client: RiptideClient
  /** For Testing Library: `render(ui, { wrapper })`. */
  wrapper: (props: { children?: React.ReactNode }) => React.ReactElement
  network: Network
}

/** A server, its first client, and the means to wait for them. */
export interface TestKit<Backend = Server> extends TestClient {
  server: Backend
  /** Another client on the same server, with a network of its own. */
  addClient(options?: TestClientOptions): TestClient
  /**
   * Resolves once all that can arrive has arrived and React has rendered it. It skips latency and
   * retry delays, so it needs no timer, and does not wait for what is offline, silent or held.
   */
  settled(): Promise<void>
  /** Closes the clients, and the server if the kit made it. */
  close(): Promise<void>
}

/** The options of `createServer`, and those of the first client. */
export interface TestKitOptions<State = Tree> extends ServerOptions<State> {
  client?: TestClientOptions
}

interface Backend {
  transport(): Transport
}

/** Work between two frames takes far fewer microtasks than this. */
const QUIET_MICROTASKS = 300
/** A client that fails this often in one `settled()` is left to its timer. */
const MOST_RETRIES = 50

/** Wires a client to a server in this process: no port, and no mock. */
export function createTestKit<Given extends Backend>(options: {
  server: Given
  client?: TestClientOptions
}): TestKit<Given>
export function createTestKit<State = Tree>(options?: TestKitOptions<State>): TestKit<Server<State>>
export function createTestKit(
  options: TestKitOptions & { server?: Backend } = {},
): TestKit<Backend> {
  actOnUpdates()
  const { server: given, client: first, ...serverOptions } = options
  const own = given ? undefined : createServer(serverOptions)
  const server = given ?? own!
  const members: { client: RiptideClient; network: FaultyNetwork }[] = []
  let events = 0
  let sleepers: (() => void)[] = []

  function activity(): void {
    events++
    if (!sleepers.length) return
    for (const wake of sleepers) wake()
    sleepers = []
  }

  function retryNow({ connection }: RiptideClient): void {
    if (connection.link.state.nextRetryAt !== undefined) connection.link.reconnect()
  }

  function addClient(clientOptions?: TestClientOptions): TestClient {
    const online = (): void => retryNow(client)
    const network = new FaultyNetwork(server.transport(), new JsonFormat(), { activity, online })
    const client = createClient({ ...clientOptions, transport: network })
    client.connection.link.onState.add(activity)
    client.connection.onResume.add(activity)
    members.push({ client, network })
    const wrapper: TestClient['wrapper'] = ({ children }) =>
      React.createElement(RiptideProvider, { client }, children)
    return { client, wrapper, network }
  }

  async function quiet(): Promise<void> {
    for (let retries = 0; ;) {
      const seen = events
      for (const { network } of members) network.hurry()
      for (let turn = 0; turn < QUIET_MICROTASKS && seen === events; turn++) await undefined
      if (seen !== events) continue
      if (retries++ < MOST_RETRIES) {
        for (const { client, network } of members) if (!network.offline) retryNow(client)
        if (seen !== events) continue
      }
      // A handler, a rule or a login that waits for something else.
      const busy = members.some(
        ({ client, network }) => network.flowing && (network.waiting || !client.connection.open),
      )
      if (!busy) return
      retries--
      await new Promise<void>((wake) => sleepers.push(wake))
    }
  }

  return {
    ...addClient(first),
    server,
    addClient,
    async settled() {
      // React renders when `act` ends, and what it mounts may ask for more.
      for (let rendered = true; rendered;) {
        let seen = 0
        await inAct(async () => {
          await quiet()
          seen = events
        })
        rendered = seen !== events
      }
    },
    async close() {
      await inAct(async () => members.forEach(({ client }) => client.close()))
      await own?.close()
    },
  }
}
