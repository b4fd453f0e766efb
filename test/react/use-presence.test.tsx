// @vitest-environment happy-dom
import { cleanup, renderHook } from '@testing-library/react'
import { StrictMode } from 'react'
import { usePresence } from 'riptide-react'
import { afterEach, expect, it } from 'vitest'
import { kitOn, sent } from '../support/backends.js'

Object.assign(globalThis, { IS_REACT_ACT_ENVIRONMENT: true })
afterEach(cleanup)

function mount(initialProps, backend = 'reference', options = {}) {
  const kit = kitOn(backend, options)
  const wrapper = ({ children }) => (
    <StrictMode>
      <kit.wrapper>{children}</kit.wrapper>
    </StrictMode>
  )
  const hook = renderHook(
    ({ id, tab = 1, ...rest }) => usePresence(['online', id], { tab }, rest),
    { wrapper, initialProps },
  )
  return { ...kit, ...hook }
}

it('is present while mounted, and sends only changes of content', async () => {
  const { server, network, errors, rerender, unmount, settled } = mount({ id: 'a' })
  const seen = []
  server.onCommit(() => seen.push(server.read(['online', 'a'])))
  for (const step of [() => {}, () => rerender({ id: 'a' }), () => rerender({ id: 'a', tab: 2 })]) {
    step()
    await settled()
  }
  expect(sent(network, 'riptide.on_disconnect')).toHaveLength(1)
  unmount()
  await settled()
  expect([seen, errors]).toEqual([[{ tab: 1 }, { tab: 2 }, undefined], []])
})

it('follows its path, and waits while disabled', async () => {
  const { server, rerender, settled } = mount({ enabled: false })
  for (const [props, online] of [
    [{ enabled: false }, undefined],
    [{ id: 'a' }, { a: { tab: 1 } }],
    [{ id: 'b' }, { b: { tab: 1 } }],
    [{ id: 'b', offline: { tab: 0 } }, { b: { tab: 1 } }],
    [{ enabled: false }, { b: { tab: 0 } }],
  ]) {
    rerender(props)
    await settled()
    expect(server.read(['online'])).toEqual(online)
  }
})

it('gives a refusal until a value is accepted', async () => {
  const rules = [{ mutationBefore: (_, layer) => layer.merge.tab === 1 && { error: 'no' } }]
  const { result, rerender, settled } = mount({ id: 'a' }, 'reference', { rules })
  await settled()
  expect(result.current.error).toMatchObject({ code: 'refused', body: 'no' })
  rerender({ id: 'a', tab: 2 })
  await settled()
  expect(result.current.error).toBeUndefined()
})

it('starts again for another user once it is given that user’s value', async () => {
  let user = 'a'
  const auth = () => ({ user })
  const kit = mount({ id: 'page' }, 'reference', { client: { auth } })
  await kit.settled()
  user = 'b'
  void kit.client.reauthenticate()
  await kit.settled()
  expect([kit.server.read(), kit.result.current.error.code]).toEqual([undefined, 'user_changed'])
  kit.rerender({ id: 'page', tab: 2 })
  await kit.settled()
  expect(kit.server.read(['online'])).toEqual({ page: { tab: 2 } })
  expect(kit.result.current.error).toBeUndefined()
})

it('says that the Elixir server cannot do it', async () => {
  const { server, result, errors, settled } = mount({ id: 'a' }, 'elixir-memory')
  await settled()
  expect(result.current.error.code).toBe('unsupported')
  expect([server.read(), errors.length]).toEqual([undefined, 1])
})
