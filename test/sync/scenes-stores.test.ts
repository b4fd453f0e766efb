// @vitest-environment happy-dom
// Where the Elixir server's stores differ: each with a client that is told the store, and one that
// must find it out.
import { describe, expect, it } from 'vitest'
import { ELIXIR_BACKENDS, storeOf } from '../support/backends.js'
import { rowsOf, setStage } from './scenes/stage.js'

const NAMES = ['al', 'al é', 'alex', 'alexa', 'alő', 'bo']
const outcomeOf = (promise) =>
  promise.then(
    () => undefined,
    (error) => error,
  )
const cases = ELIXIR_BACKENDS.flatMap((backend) =>
  ['stated', 'found out'].map((how) => [backend, how]),
)

describe.concurrent.each(cases)('on %s, with the store %s', (backend, how) => {
  const store = storeOf(backend)
  const options = how === 'stated' ? { elixir: { store } } : {}

  async function setUp(context, keys) {
    const stage = await setStage(backend, context, rowsOf(keys), options)
    return { ...stage, client: await stage.join() }
  }

  /** A client that has loaded the whole list. */
  async function loaded(context, data) {
    const stage = await setStage(backend, context, data, options)
    const client = await stage.join()
    return { ...stage, client, watcher: await stage.watch(client, [stage.list]) }
  }

  it.for([1, 2, 3, 5])('a window of %i is full, and in byte order', async (limit, context) => {
    const { list, client, watch } = await setUp(context, NAMES)
    const keys = Object.keys((await watch(client, [list], { limit })).shows() ?? {})
    expect(keys).toHaveLength(limit)
    expect(keys).toEqual(
      store === 'memory' ? NAMES.slice(0, limit) : NAMES.filter((name) => keys.includes(name)),
    )
  })

  it.for([1, 2, 4])('paging by %i reaches each row once, in byte order', async (size, context) => {
    const { client, page } = await setUp(context, NAMES)
    const pages = await page(client, size)
    await pages.loadAll()
    expect(pages.keys()).toEqual(NAMES)
  })

  it.for([
    { min: 'a', max: 'b' },
    { min: 'al' },
    { min: 'alex' },
    { max: 'alex' },
    { min: 'alex ' },
    { min: 'al', max: 'alő' },
    { min: 'a\0' },
  ])('the range %j is exact', async (range, context) => {
    const { list, client, watch, join } = await setUp(context, NAMES)
    const { min = '', max = 'z' } = range
    const exact = rowsOf(NAMES.filter((name) => name >= min && name < max))
    const fetched = await client.fetch([list], range).catch((error) => error)
    // PostgreSQL takes no NUL in a bound: the client may refuse it, or ask for a wider range.
    if (store === 'postgres' && min.includes('\0') && fetched instanceof Error) {
      expect(fetched.message).toMatch('NUL')
      return expect(['invalid_value', 'unsupported']).toContain(fetched.code)
    }
    const watcher = await watch(await join(), [list], range)
    expect([fetched, watcher.shows()]).toEqual([exact, exact])
  })

  it('deleting ab beside abc works on PostgreSQL, and is refused on memory', async (context) => {
    const { list, client, watcher, stored } = await loaded(context, rowsOf(['ab', 'abc']))
    const error = await outcomeOf(client.remove([list, 'ab']))
    const left = rowsOf(store === 'memory' ? ['ab', 'abc'] : ['abc'])
    expect(error?.code).toBe(store === 'memory' ? 'unsafe_delete' : undefined)
    expect([stored(), watcher.shows()]).toEqual([left, left])
  })

  it.for([
    { path: ['a_b'], sibling: 'a-b' },
    { path: ['a_b', 'n'], sibling: 'a-b' },
    { path: ['5%'], sibling: '50' },
    { path: ['a\\b'], sibling: 'ab' },
  ])('deleting $path loses no $sibling', async ({ path, sibling }, context) => {
    const data = rowsOf([path[0], sibling])
    const { list, client, watcher, stored, end } = await loaded(context, data)
    const error = await outcomeOf(client.remove([list, ...path]))
    if (error) expect([store, error.code]).toEqual(['postgres', 'unsafe_delete'])
    await end({ raced: Boolean(error) })
    const left = error ? data : rowsOf([sibling])
    expect([stored(), watcher.shows()]).toEqual([left, left])
  })

  it('user_1 is deleted, whether or not its list is loaded', async (context) => {
    const { list, client, join, stored } = await loaded(
      context,
      rowsOf(['user_1', 'user_2', 'user_3']),
    )
    await client.remove([list, 'user_1'])
    await (await join()).remove([list, 'user_2'])
    expect(stored()).toEqual(rowsOf(['user_3']))
  })

  it('a read of ab shows nothing that lies beside it', async (context) => {
    const { list, client, watch } = await setUp(context, ['ab', 'abc', 'abő', 'aca'])
    await watch(client, [list, 'ab'])
    expect(await client.fetch([list, 'ab'], { limit: 5 })).toEqual({ n: 1 })
    expect(client.get([list])).toEqual(rowsOf(['ab']))
  })

  it.for([
    { what: 'a key with ×', value: { '2×4': 1 }, names: /2×4/ },
    { what: 'an empty key', value: { '': { n: 1 } }, names: /""|empty/ },
    { what: 'a NUL in a key', value: { 'a\0b': 1 }, names: /NUL/ },
    { what: 'a NUL in a value', value: { r: { text: 'a\0b' } }, names: /NUL/ },
    { what: 'a NUL in an array', value: { r: [{ 'a\0b': 1 }] }, names: /NUL/ },
  ])('$what is kept on memory, and never sent to PostgreSQL', async ({ value, names }, context) => {
    const { list, client, watcher, join, watch, stored, end } = await loaded(context, rowsOf(['z']))
    const other = await watch(await join(), [list])
    const error = await outcomeOf(client.merge([list], value))
    await end()
    const left = { ...(store === 'memory' && value), ...rowsOf(['z']) }
    expect([stored(), watcher.shows(), other.shows()]).toEqual([left, left, left])
    if (store === 'memory') return expect(error).toBeUndefined()
    expect([error?.code, client.writes()]).toEqual(['invalid_value', 0])
    expect(error.message).toMatch(names)
  })

  it('a path that ends in ÿ is read, or the error names the cause', async (context) => {
    const { list, client } = await setUp(context, ['ÿ'])
    const fetched = await client.fetch([list, 'ÿ']).catch((error) => error)
    if (!(fetched instanceof Error)) return expect(fetched).toEqual({ n: 1 })
    expect([store, fetched.code]).toEqual(['postgres', 'unsupported'])
    expect(fetched.message).toMatch('ÿ')
  })

  it('the root is read on memory, and on PostgreSQL the error names the cause', async (context) => {
    const { list, client } = await setUp(context, ['a'])
    const fetched = await client.fetch([]).catch((error) => error)
    if (store === 'memory') return expect(fetched[list]).toEqual(rowsOf(['a']))
    expect(fetched).toMatchObject({ code: 'unsupported', message: expect.stringMatching('root') })
  })

  it('the store is asked for only if something depends on it, and it is not stated', async (context) => {
    const { list, client } = await loaded(context, rowsOf(['ab', 'abc', 'x']))
    await client.merge([list, 'y'], { n: 1 })
    await client.remove([list, 'x'])
    expect(client.probes()).toBe(0)
    for (let tries = 0; tries < 2; tries++) await outcomeOf(client.remove([list, 'ab']))
    expect(client.probes()).toBe(how === 'stated' ? 0 : 1)
  })
})
