import { createClient, Mutation, Store, UUID } from 'riptide-react/core'
import { createServer } from 'riptide-react/server'
import { describe, expect, test } from 'vitest'

const throwing = () => {
  throw new Error('no text')
}

describe.each([
  ['an object whose toString is no function', { toString: 1 }, 'an object'],
  ['an object whose toString throws', { toString: throwing }, 'an object'],
  ['an object without a prototype', Object.create(null), 'an object'],
  ['a function without a prototype', Object.setPrototypeOf(() => {}, null), 'a function'],
  ['a symbol', Symbol('s'), 'Symbol(s)'],
])('%s', (_, odd, text) => {
  const naming = (code) => expect.objectContaining({ code, message: expect.stringContaining(text) })
  const store = new Store.Memory()

  test('is named in the error for a path', () => {
    expect(() => store.query_path(['a', odd])).toThrow(naming('invalid_path'))
  })

  test.each([
    ['min', () => store.query_keys(['a'], { min: odd })],
    ['max', () => store.query_keys(['a'], { max: odd })],
    ['limit', () => store.query_keys(['a'], { limit: odd })],
    ["a chunk's size", () => [...Mutation.chunk([], odd)]],
    ["an id's time", () => UUID.ascending_from(odd)],
    ["a bound's time", () => UUID.descending_uniform(odd)],
  ])('is named in the error for %s', (_, use) => {
    expect(use).toThrow(naming('invalid_option'))
  })

  test('is named, and kept as the cause, when an interceptor throws it', async () => {
    const client = createClient({ transport: createServer().transport(), onError() {} })
    client.local.interceptor.before_mutation([], () => {
      throw odd
    })
    const error = await client.merge(['a'], 1).catch((error) => error)
    client.close()
    expect(error).toEqual(naming('callback'))
    expect(error.cause).toBe(odd)
  })
})

test('a function without a prototype is refused as a value', async () => {
  const client = createClient({ transport: createServer().transport(), onError() {} })
  const written = client.merge(['a'], { b: Object.setPrototypeOf(() => {}, null) })
  await expect(written).rejects.toMatchObject({ code: 'invalid_value', path: ['a', 'b'] })
  client.close()
})

test('text given for a number is quoted', () => {
  expect(() => new Store.Memory().query_keys([], { limit: '2' })).toThrow('not "2"')
})
