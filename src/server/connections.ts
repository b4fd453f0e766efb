import type { TimedMutation } from '../tree/timed.js'
import type { ConnectionChange } from './change.js'

/** What is stored of a connection that has a name or disconnect writes. */
export interface Registered {
  readonly id: string
  readonly process: string
  readonly opened: number
  client?: string | undefined
  state?: object | undefined
  readonly writes: Map<string, TimedMutation>
}

/** The connections of every process, as far as they have to outlive it. */
export class Connections {
  readonly byId = new Map<string, Registered>()
  private readonly byClient = new Map<string, Set<Registered>>()

  /** The connections that gave a client's name in their hello. */
  named(client: string): Registered[] {
    return [...(this.byClient.get(client) ?? [])]
  }

  update({ id, process, opened, client, state, writes = [] }: ConnectionChange): void {
    const connection: Registered = this.byId.get(id) ?? { id, process, opened, writes: new Map() }
    this.byId.set(id, connection)
    if (state) connection.state = state
    for (const [key, mutation] of writes) {
      if (mutation) connection.writes.set(key, mutation)
      else connection.writes.delete(key)
    }
    if (client === undefined) return
    this.unname(connection)
    connection.client = client
    this.byClient.set(client, new Set([...this.named(client), connection]))
  }

  forget(id: string): void {
    const connection = this.byId.get(id)
    if (connection) this.unname(connection)
    this.byId.delete(id)
  }

  /** The changes that make these connections again. */
  save(): ConnectionChange[] {
    return [...this.byId.values()].map((connection) => ({
      type: 'connection',
      ...connection,
      writes: [...connection.writes],
    }))
  }

  private unname(connection: Registered): void {
    if (connection.client === undefined) return
    const named = this.byClient.get(connection.client)
    named?.delete(connection)
    if (!named?.size) this.byClient.delete(connection.client)
  }
}
