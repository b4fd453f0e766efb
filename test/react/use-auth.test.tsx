// @vitest-environment happy-dom
import { act } from '@testing-library/react'
import { RiptideError, useAuth } from 'riptide-react'
import { expect, it } from 'vitest'
import { kitOn } from '../support/backends.js'
import { mount } from './harness.js'

async function setUp(client) {
  const kit = kitOn('reference', { client })
  const { result, seen } = mount(kit, useAuth)
  await kit.settled()
  const after = (action) => (act(() => void action()), kit.settled())
  const history = () =>
    [...new Set(seen)]
      .map(({ status, user }) => user ?? status)
      .filter((one, at, all) => one !== all[at - 1])
  return { ...kit, result, after, history }
}

it('is anonymous without an auth function', async () => {
  expect((await setUp({})).history()).toEqual(['anonymous'])
})

it('follows a login, a change of user and a logout, and not the line', async () => {
  let user = 'ann'
  const { result, network, after, history } = await setUp({ auth: async () => ({ user }) })
  const before = result.current
  expect(before).toMatchObject({ status: 'authenticated', user: 'ann', error: undefined })
  await after(() => network.setOffline(true))
  await after(() => network.setOffline(false))
  expect(result.current).toBe(before)
  for (user of [0, undefined]) await after(before.reauthenticate)
  expect(history()).toEqual(['pending', 'ann', 0, 'anonymous'])
})

it('fails when a renewal is refused, and does not show the former user on the way back', async () => {
  let user = 'ann'
  const auth = async () => {
    if (!user) throw new RiptideError('refused', 'The token is not valid.')
    return { user }
  }
  const { result, after, history } = await setUp({ auth })
  user = undefined
  await after(result.current.reauthenticate)
  expect(result.current).toMatchObject({
    status: 'failed',
    user: undefined,
    error: { code: 'refused' },
  })
  user = 'bo'
  await after(result.current.reauthenticate)
  expect(history()).toEqual(['pending', 'ann', 'failed', 'pending', 'bo'])
  expect(result.current.error).toBeUndefined()
})

it('is pending, with the reason, while an auth function that throws is tried again', async () => {
  const { result } = await setUp({ auth: () => Promise.reject(new Error('No token')) })
  expect(result.current).toMatchObject({ status: 'pending', error: { code: 'callback' } })
})

it('keeps its user when the connection gives up for another reason', async () => {
  const kit = await setUp({ auth: () => ({ user: 'ann' }), reconnect: false })
  await kit.after(() => kit.network.drop())
  expect(kit.errors).toMatchObject([{ code: 'network' }])
  expect(kit.history()).toEqual(['pending', 'ann'])
})

it.each([
  ['a disconnect', 'failed', ({ client }) => client.connection.transport.disconnect()],
  ['closing', 'failed', ({ client }) => client.close()],
  [
    'an attempt that finds no server',
    'pending',
    ({ client }) => client.connection.link.reconnect(),
  ],
])('does not go back to a refused user after %s, in a new hook either', async (_, status, next) => {
  let user = 'ann'
  const auth = async () => {
    if (!user) throw new RiptideError('refused', 'The token is not valid.')
    return { user }
  }
  const kit = await setUp({ auth })
  user = undefined
  await kit.after(kit.result.current.reauthenticate)
  kit.network.setOffline(true)
  await kit.after(() => next(kit))
  expect(kit.history().lastIndexOf('ann')).toBe(1)
  for (const { current } of [kit.result, mount(kit, useAuth).result]) {
    expect(current).toMatchObject({ status, user: undefined, error: expect.any(RiptideError) })
  }
})

it("fails on what the application's classify calls an auth failure", async () => {
  const kit = await setUp({ auth: () => ({ user: 'ann' }), reconnect: { classify: () => 'auth' } })
  await kit.after(() => kit.network.drop())
  expect(kit.history()).toEqual(['pending', 'ann', 'failed'])
})

it('keeps its user, and gives the reason, while a renewal that threw is tried again', async () => {
  let auth = async () => ({ user: 'ann' })
  const { result, after } = await setUp({ auth: () => auth() })
  auth = () => Promise.reject(new Error('No token'))
  await after(result.current.reauthenticate)
  expect(result.current).toMatchObject({ user: 'ann', error: { code: 'callback' } })
})
