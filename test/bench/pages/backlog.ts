// Long queues of writes, for Node and Chromium alike. The far end does next to no work.
import { createClient, pipeline, undoHistory, type Transport } from 'riptide-react/core'
import { check, idOf, rowOf } from '../rows.js'
import { nextTask } from '../scripted-server.js'

/** How many writes the application makes in one task, and how many frames arrive in one. */
const WRITES = 100
const FRAMES = 25
const FEATURES = ['unsubscribe', 'write_ids', 'cast_first', 'pipeline']

const isTree = (value) => typeof value === 'object' && value !== null

const textOf = (branch) =>
  JSON.stringify(
    Object.keys(branch)
      .sort()
      .map((key) => [key, branch[key]]),
  )

function apply(tree, merge = {}, remove = {}) {
  for (const key in remove) {
    if (remove[key] === 1) delete tree[key]
    else if (isTree(tree[key])) apply(tree[key], {}, remove[key])
  }
  for (const key in merge) {
    if (isTree(merge[key])) apply((tree[key] ??= {}), merge[key])
    else tree[key] = merge[key]
  }
}

function read(tree, query) {
  const keys = Object.keys(query).filter((key) => isTree(query[key]))
  if (!keys.length) return query.limit === 0 ? undefined : tree
  return Object.fromEntries(keys.map((key) => [key, read(tree?.[key], query[key])]))
}

const castOf = (body) => ({ type: 'cast', action: 'riptide.mutation', body })

/**
 * Answers as either server does: the reference casts a write first, the Elixir server last. With
 * `others`, another client's increment lands ahead of each write.
 */
function farEnd(elixir: boolean, refuses: boolean, others: boolean) {
  const tree = { rows: { first: { n: 0 } }, doc: { n: 0 } }
  let inbox: string[] = []
  let events
  const transport: Transport = {
    open(given) {
      queueMicrotask((events = given).open)
      return { send: (frame) => void inbox.push(frame as string), close() {} }
    },
  }
  function answer({ key, action, body }): object[] {
    const reply = (value, type = 'reply') => ({ type, key, body: value })
    if (action === 'riptide.hello')
      return [reply({ features: FEATURES }, elixir ? 'error' : 'reply')]
    if (action === 'riptide.query') return [reply({ merge: read(tree, body), delete: {} })]
    if (!body?.merge && !body?.steps) return [reply('ok')]
    if (refuses) return [reply('no', 'error')]
    const { client, id, steps } = body
    const casts = others ? [castOf({ merge: { doc: { n: (tree.doc.n += 2) } } })] : []
    const change = steps ? { merge: { doc: { n: tree.doc.n + steps[0].by } }, client, id } : body
    apply(tree, change.merge, change.delete)
    casts.push(castOf(change))
    return elixir ? [reply('ok'), ...casts] : [...casts, reply(steps ? [tree.doc.n] : 'ok')]
  }
  async function settle() {
    for (await nextTask(); inbox.length; await nextTask()) {
      const calls = inbox
      inbox = []
      for (const [at, call] of calls.entries()) {
        if (at % FRAMES === FRAMES - 1) await nextTask()
        for (const message of answer(JSON.parse(call))) events.message(JSON.stringify(message))
      }
    }
  }
  return { transport, tree, settle }
}

const newRow = (client, at) => client.merge(['rows', idOf(at)], rowOf(at))
const oneField = (client, at) => client.merge(['doc', 'n'], at + 1)
const oneSet = (client, at) => client.set(['doc'], { [idOf(at)]: at })
const counting = (client, at) =>
  at % 2
    ? pipeline(client, (pipe) => pipe.increment(['doc', 'n']))
    : client.merge(['doc', at % 1000 ? 'title' : 'n'], at)

const ownField = (client, at) => client.set(['doc', idOf(at)], { n: at })
const adding = (client) => pipeline(client, (pipe) => pipe.increment(['doc', 'n']))

export const CASES = {
  'New rows': { write: newRow },
  'New rows, Elixir': { write: newRow, elixir: true },
  'New rows with undo, Elixir': { write: newRow, elixir: true, undo: true },
  'One field with undo, Elixir': { write: oneField, elixir: true, undo: true },
  'Sets of one path': { write: oneSet },
  'Sets of one path, Elixir': { write: oneSet, elixir: true },
  'Sets of many keys in one row': { write: ownField },
  "Increments between others'": { write: adding, others: true },
  'Increments between merges': { write: counting },
  'Increments, all refused': { write: counting, refuses: true },
  'One field with undo, all refused': { write: oneField, undo: true, refuses: true },
  'New rows with undo, closed': { write: newRow, undo: true, closes: true },
}

/** Queues `size` writes offline, then connects or closes, and waits for every outcome. */
export async function run(name: string, size: number): Promise<void> {
  const { write, elixir, undo, refuses, others, closes } = CASES[name]
  const { transport, tree, settle } = farEnd(elixir, refuses, others)
  const options = { heartbeat: false, timeout: Infinity, elixir: { store: 'memory' } } as const
  const client = createClient({ transport, ...options, onError() {} })
  client.watch(['rows'], () => {})
  client.watch(['doc'], () => {})
  await settle()
  if (undo) undoHistory(client)
  client.connection.transport.disconnect()
  const outcomes = { stored: 0, failed: 0 }
  let done
  const all = new Promise((resolve) => (done = resolve))
  const [stored, failed] = ['stored', 'failed'].map((outcome) => () => {
    outcomes[outcome]++
    if (outcomes.stored + outcomes.failed === size) done()
  })
  for (let at = 0; at < size; at++) {
    if (at % WRITES === 0) await nextTask()
    write(client, at).then(stored, failed)
  }
  await nextTask()
  if (closes) client.close()
  else client.connect()
  await settle()
  await all
  check('Outcomes', refuses || closes ? outcomes.failed : outcomes.stored, size)
  check('The document', textOf(client.get(['doc'])), textOf(tree.doc))
  const last = idOf(size - 1)
  check('The last row', client.get(['rows', last, 'title']), tree.rows[last]?.title)
  client.close()
}
