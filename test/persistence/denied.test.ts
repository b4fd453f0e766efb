import { describe, expect, test } from 'vitest'
import { STAND_INS } from '../support/backends.js'
import { eventually, memoryStorage, world } from './support.js'

const data = { org: { name: 'Acme', pay: { ann: 'secret' } }, other: { text: 'open' } }
const PAY = ['org', 'pay']

describe.each(['reference', ...STAND_INS])('what the %s server denies', (backend) => {
  /** A device that has stored a region, which the server now refuses a part of. */
  async function stored(path, range?) {
    let allowed = true
    const rules = [
      { queryBefore: (at) => (at[1] === 'pay' && !allowed ? { error: 'no' } : undefined) },
    ]
    const storage = memoryStorage()
    const device = world(backend, { storage, rules, data })
    const first = await device.open()
    await first.live(['other'])
    await first.live(path, range)
    await first.close()
    expect(storage.text()).toContain('secret')
    allowed = false
    return { ...device, storage }
  }

  test.each([
    ['an ancestor', ['org'], undefined],
    ['a window above it', ['org'], { limit: 5 }],
    ['a window on it', PAY, { limit: 5 }],
  ])('leaves the device when it was stored in %s', async (_, path, range) => {
    const { open, storage } = await stored(path, range)
    const tab = await open()
    await expect(tab.client.fetch(PAY)).rejects.toMatchObject({ code: 'refused' })
    await tab.close()
    expect(storage.text()).not.toContain('secret')
    expect((await open({ offline: true })).client.get([])).toEqual({ other: data.other })
  })

  test('leaves a tab that is offline, which does not store it again', async () => {
    const { open, storage } = await stored(['org'])
    const offline = await open({ offline: true })
    const org = offline.observe(['org'])
    expect(org().data).toEqual(data.org)
    const online = await open()
    online.observe(PAY)
    await eventually(() => expect(org()).toMatchObject({ status: 'loading', data: undefined }))
    expect(offline.client.get(PAY)).toBeUndefined()
    await Promise.all([offline.close(), online.close()])
    expect(storage.text()).not.toContain('secret')
  })

  test('is not shown by a storage that answers after the refusal', async () => {
    const { page, storage } = await stored(['org'])
    let failing = true
    const transact = (work) =>
      failing ? Promise.reject(new Error('busy')) : storage.transact(work)
    const tab = page({ persistence: { storage: { transact } } })
    await expect(tab.client.fetch(PAY)).rejects.toMatchObject({ code: 'refused' })
    failing = false
    await eventually(() => expect(tab.client.get(['other'])).toEqual(data.other))
    expect(tab.client.get(PAY)).toBeUndefined()
    await eventually(() => expect(storage.text()).not.toContain('secret'))
  })
})
