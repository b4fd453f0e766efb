import { createTestKit } from 'riptide-react/testing'
import { expect, it, onTestFinished } from 'vitest'
import { outcomeOf, pass, stateOf, withFakeTimers } from '../connection/support.js'

withFakeTimers()

async function connected() {
  const served = []
  const kit = createTestKit({ handlers: { echo: (text) => (served.push(text.length), text) } })
  onTestFinished(kit.close)
  kit.client.connect()
  await kit.settled()
  return { ...kit, served, echo: (text) => outcomeOf(kit.client.call('echo', text)) }
}

it('carries bytes at its bandwidth, each way and in order', async () => {
  const { network, served, echo } = await connected()
  network.setBandwidth(10_000)
  const [large, small] = [echo('é'.repeat(5000)), echo('x')]
  await pass(990)
  expect(served).toEqual([])
  await pass(30)
  expect(served).toEqual([5000, 1])
  await pass(970)
  expect([large, small]).toEqual([{}, {}])
  await pass(40)
  expect([large.done, small.done]).toEqual([true, true])
})

it('is hurried by settled(), and loses what has not left when it drops', async () => {
  const { network, served, echo, settled } = await connected()
  network.setBandwidth(1)
  const first = echo('first')
  await settled()
  const second = echo('second')
  network.drop()
  await settled()
  expect([first.value, second.code, served]).toEqual(['first', 'outcome_unknown', [5]])
})

it('closes with 1009 at a frame over its limit, and passes nothing behind it', async () => {
  const { client, network, served, echo } = await connected()
  network.setFrameLimit(1000)
  network.setLatency(10)
  for (const text of ['x'.repeat(900), 'é'.repeat(500), 'x']) echo(text)
  await pass(20)
  expect([served, stateOf(client).error.body.code]).toEqual([[900], 1009])
})

it.each(['setBandwidth', 'setFrameLimit'])('%s refuses what is no limit', async (name) => {
  const { network } = await connected()
  for (const bad of [0, -1, NaN, undefined]) expect(() => network[name](bad)).toThrow(name)
})
