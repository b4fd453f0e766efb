// @vitest-environment happy-dom
// Features and faults that meet.
import { useQuery } from 'riptide-react'
import { describe, expect, it } from 'vitest'
import { mount } from '../react/harness.js'
import { BACKENDS, kitOn } from '../support/backends.js'

describe.each(BACKENDS)('on %s', (backend) => {
  const data = { users: { me: { n: 1 }, you: { n: 2 } } }
  const noListing = [{ queryBefore: (path) => (path.length === 1 ? { error: 'no' } : undefined) }]
  const useOnce = () => useQuery(['users', 'me'], { subscribe: false })

  it('keeps a value that was read once when its parent is denied', async () => {
    const kit = kitOn(backend, { data, rules: noListing })
    const { result } = mount(kit, useOnce)
    await kit.settled()
    mount(kit, () => useQuery(['users']))
    await kit.settled()
    expect(result.current).toMatchObject({ status: 'success', data: { n: 1 } })
  })

  it('makes a single read that a close cut off, once the client connects again', async () => {
    const kit = kitOn(backend, { data })
    const { result } = mount(kit, useOnce)
    await kit.close()
    kit.client.connect()
    await kit.settled()
    expect(result.current).toMatchObject({ status: 'success', data: { n: 1 } })
  })

  it('does not say of a write that was sent that it was taken back', async () => {
    const { client, network, settled } = kitOn(backend)
    client.connect()
    await settled()
    network.silence()
    const sent = client.merge(['a'], 1)
    network.setOffline(true)
    const queued = client.merge(['b'], 1)
    client.close()
    await expect(sent).rejects.toThrow('may have been applied')
    await expect(queued).rejects.toThrow('was taken back')
  })
})
