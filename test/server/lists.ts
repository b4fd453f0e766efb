// A small indexed branch, and the lists that the tests ask of it.
import { connect, start } from './wire.js'

export const list = (options, subscribe = true) => ({
  max: '',
  list: JSON.stringify(options),
  subscribe,
})
export const todos = {
  a: { owner: 'ann', due: 3 },
  b: { owner: 'bo', due: 1 },
  c: { owner: 'ann', due: 2 },
  d: { owner: 'ann', due: 9 },
}
export const BY_OWNER = { path: ['todos'], where: ['owner'], orderBy: 'due' }
export const ANNS = { where: { owner: 'ann' }, orderBy: 'due', limit: 2 }
export const head = { path: ['todos'], list: JSON.stringify(ANNS) }

export async function setUp(options = {}) {
  const started = await start({ data: { todos }, indexes: [BY_OWNER], ...options })
  return { ...started, wire: connect(started.server, { state: { user: 'ann' } }) }
}
