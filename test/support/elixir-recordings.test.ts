// Holds the stand-in to every step of the recordings of the Elixir server.
import { describe, expect, test } from 'vitest'
import memory from '../fixtures/elixir-memory.json' with { type: 'json' }
import postgres from '../fixtures/elixir-postgres.json' with { type: 'json' }
import { connect } from './elixir-peer.js'
import { createElixirServer } from './elixir-server.js'

/** Cuts a database's error after its code: the rest names its source lines and its session. */
const comparable = (frames) =>
  JSON.parse(JSON.stringify(frames), (_, value) =>
    typeof value === 'string'
      ? value.replace(/^(%Postgrex\.Error\{.*?code: :\w+).*/s, '$1')
      : value,
  )

async function replay(server, steps) {
  const peers = { A: connect(server), B: connect(server) }
  const frames = []
  for (const { from, sent } of steps) {
    peers[from].channel.send(JSON.stringify(sent))
    frames.push({ A: await peers.A.take(), B: await peers.B.take() })
  }
  return frames
}

describe.each([
  ['memory', memory],
  ['postgres', postgres],
] as const)('the recording on %s', (store, recording) => {
  test.each(recording.map((scenario, at) => ({ ...scenario, at })))(
    '$title',
    async ({ steps, at }) => {
      // One server played them all, in this order.
      const server = createElixirServer({ store })
      for (const earlier of recording.slice(0, at)) await replay(server, earlier.steps)
      const recorded = steps.map(({ received }) => ({ A: [], B: [], ...received }))
      expect(comparable(await replay(server, steps))).toEqual(comparable(recorded))
    },
  )
})
