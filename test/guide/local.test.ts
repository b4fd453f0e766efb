import { Connection, Mutation, Store } from 'riptide-react/core'
import { describe, expect, it, onTestFinished } from 'vitest'
import { BACKENDS, createBackend } from '../support/backends.js'

class Saved extends Store.Local {
  saved = { ui: { open: true }, books: { gone: { title: 'Kim' } }, locked: { x: 1 } }
  mutation_raw(mutation) {
    this.saved = Mutation.apply(this.saved, mutation)
  }
  query_raw() {
    return this.saved
  }
}

it('a store over storage of its own reads what that holds, and saves each write', () => {
  expect(new Saved().query_keys([])).toEqual(['books', 'locked', 'ui'])
  const local = new Saved()
  local.merge(['ui', 'tab'], 2)
  expect(local.query_path(['ui'])).toEqual({ open: true, tab: 2 })
  expect(local.saved).toEqual(local.query({}))
})

describe.each(BACKENDS)('synced with the %s server', (backend) => {
  it('its storage follows snapshots and rollbacks', async () => {
    const books = { b1: { title: 'Emma' } }
    const transport = createBackend(backend, { data: { books } }).transport()
    const connection = Connection.create({ transport, onError() {} })
    onTestFinished(() => connection.close())
    const remote = new Store.Remote(connection)
    const local = new Saved()
    const refused = local.sync(remote).merge(['locked', 'x'], 2)
    expect(local.saved.locked).toEqual({ x: 2 })
    await expect(refused).rejects.toMatchObject({ code: 'refused' })
    await remote.query(['books'])
    expect(local.saved).toEqual({ ui: { open: true }, books, locked: { x: 1 } })
  })
})
