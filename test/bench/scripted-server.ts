import { createClient, type Transport } from 'riptide-react/core'

type Events = Parameters<Transport['open']>[0]

const HELLO = JSON.stringify({ features: ['unsubscribe', 'write_ids', 'cast_first'] })

/** Waits for all that is due in this task and its microtasks. A timer would add a delay. */
export const nextTask = (): Promise<void> =>
  new Promise((resolve) => {
    const { port1, port2 } = new MessageChannel()
    port1.onmessage = () => resolve(port1.close())
    port2.postMessage(0)
  })

export const castFrame = (merge: object, writeId?: object): string =>
  JSON.stringify({
    type: 'cast',
    action: 'riptide.mutation',
    body: { merge, delete: {}, ...writeId },
  })

export const replyFrame = (key: number, body: string): string =>
  `{"type":"reply","key":${key},"body":${body}}`

/**
 * The far end of a client's transport. It keeps the frames that it is sent and answers only when
 * told to, so that a timed stretch holds all of the client's work and none of a server's.
 */
export class ScriptedServer implements Transport {
  /** The frames that the client has sent, and that are not yet answered. */
  inbox: string[] = []
  /** How many calls of each action were answered. */
  readonly answered: Record<string, number> = {}
  private events!: Events

  /** `read` gives the JSON text of the tree that answers a query. */
  constructor(private readonly read: (query: never) => string) {}

  open(events: Events) {
    this.events = events
    queueMicrotask(events.open)
    return { send: (frame: unknown) => void this.inbox.push(frame as string), close() {} }
  }

  deliver(frame: string): void {
    this.events.message(frame)
  }

  /** Answers as the reference server would, until the client has nothing more to ask. */
  async settle(): Promise<void> {
    for (await nextTask(); this.inbox.length; await nextTask()) {
      for (const frame of this.inbox.splice(0)) this.answer(JSON.parse(frame))
    }
  }

  private answer({ key, action, body }): void {
    this.answered[action] = (this.answered[action] ?? 0) + 1
    let reply = '"ok"'
    if (action === 'riptide.hello') reply = HELLO
    else if (action === 'riptide.query') reply = `{"merge":${this.read(body as never)},"delete":{}}`
    else if (action === 'riptide.mutation') {
      this.deliver(castFrame(body.merge, { client: body.client, id: body.id }))
    }
    this.deliver(replyFrame(key, reply))
  }
}

/** A client with default options, connected to a scripted server. Any error of its is thrown. */
export async function connect(read: (query: never) => string) {
  const server = new ScriptedServer(read)
  const client = createClient({
    transport: server,
    // Nothing answers a ping while the other contenders take their turns.
    heartbeat: false,
    onError(error) {
      if (error.code === 'closed') return
      queueMicrotask(() => {
        throw error
      })
    },
  })
  client.connect()
  await server.settle()
  return { server, client }
}
