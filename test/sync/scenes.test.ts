// @vitest-environment happy-dom
// Everyday scenes on the Elixir server, through the public API and real sockets. Each must be right
// 3 s after its last write, and no value may flicker on the way.
import { setTimeout as sleep } from 'node:timers/promises'
import { describe, expect, it } from 'vitest'
import { ELIXIR_BACKENDS } from '../support/backends.js'
import { flickersOf, rowsOf, setStage } from './scenes/stage.js'

const NAMES = ['al', 'alex', 'alexa', 'ann', 'anna', 'bo', 'bob', 'cy', 'cyd']
const rows = (keys, n?) => rowsOf([...keys], n)

it.each([
  ['a number that rises', [undefined, { a: 1 }, { a: 3 }, undefined], { returns: 0, falls: 0 }],
  ['an older number', [{ a: 1 }, { a: 3 }, { a: 2 }], { returns: 0, falls: 1 }],
  ['a row that returns', [{ a: { n: 1 } }, undefined, { a: { n: 1 } }], { returns: 1, falls: 0 }],
])('the count of flickers knows %s', (_, seen, counts) => {
  expect(flickersOf(seen).find(({ field }) => field)).toMatchObject(counts)
})

describe.concurrent.each(ELIXIR_BACKENDS)('on %s', (backend) => {
  /** A scene for a reader and two writers, in which no client reports an error. */
  const scene = (title, data, play) =>
    it(title, async (context) => {
      const stage = await setStage(backend, context, data)
      const [reader, writer, rival] = await Promise.all([1, 2, 3].map(() => stage.join()))
      await play({ ...stage, reader, writer, rival })
      expect(stage.errors).toEqual([])
    })

  /** The reader watches, and one write is slow to be stored. */
  const change = (title, { data, at = [], range = undefined, write, shows }) =>
    scene(title, data, async ({ list, reader, writer, watch, calm, slowly, end }) => {
      const watcher = await watch(reader, [list, ...at], range)
      await calm()
      await slowly(() => write(writer, list))
      await end()
      expect(watcher.shows()).toEqual(shows)
    })

  change('another client deletes a watched row', {
    data: rows('ab'),
    at: ['a'],
    write: (writer, list) => writer.remove([list, 'a']),
    shows: undefined,
  })

  change('another client clears a watched list', {
    data: rows('ab'),
    write: (writer, list) => writer.remove([list]),
    shows: undefined,
  })

  change('another client takes a row out of a window', {
    data: rows('abcd'),
    range: { limit: 2 },
    write: (writer, list) => writer.remove([list, 'a']),
    shows: rows('bc'),
  })

  change('another client puts a row at the top of a window', {
    data: rows('bcd'),
    range: { limit: 2 },
    write: (writer, list) => writer.merge([list, 'a'], { n: 1 }),
    shows: rows('ab'),
  })

  change('another client moves a row out of a window in one write', {
    data: rows('acd'),
    range: { limit: 2 },
    write: (writer, list) =>
      writer.mutate({ delete: { [list]: { a: 1 } }, merge: { [list]: rows('z') } }),
    shows: rows('cd'),
  })

  change('another client replaces a watched row', {
    data: { a: { n: 1, old: 1 } },
    at: ['a'],
    write: (writer, list) => writer.set([list, 'a'], { n: 2 }),
    shows: { n: 2 },
  })

  change('another client replaces a watched list', {
    data: rows('ab'),
    write: (writer, list) => writer.set([list], rows('bc', 2)),
    shows: rows('bc', 2),
  })

  change('another client replaces a watched field', {
    data: rows('a'),
    at: ['a', 'n'],
    write(writer, list) {
      const inField = (n) => ({ [list]: { a: { n } } })
      return writer.mutate({ delete: inField(1), merge: inField(2) })
    },
    shows: 2,
  })

  change('another client deletes a watched field', {
    data: { a: { n: 1, m: 1 } },
    at: ['a', 'n'],
    write: (writer, list) => writer.remove([list, 'a', 'n']),
    shows: undefined,
  })

  change('another client makes a row that was watched before it was there', {
    data: rows('a'),
    at: ['b'],
    write: (writer, list) => writer.set([list, 'b'], { n: 1 }),
    shows: { n: 1 },
  })

  scene('a list is opened while another client writes to it', rows('a'), async (stage) => {
    const { list, reader, writer, watch, slowly, end } = stage
    const watcher = await slowly(
      () => writer.merge([list, 'b'], { n: 1 }),
      () => watch(reader, [list]),
    )
    await end()
    expect(watcher.shows()).toEqual(rows('ab'))
  })

  scene('a window is opened while another client deletes from it', rows('abc'), async (stage) => {
    const { list, reader, writer, watch, slowly, end } = stage
    const watcher = await slowly(
      () => writer.remove([list, 'a']),
      () => watch(reader, [list], { limit: 2 }),
    )
    await end()
    expect(watcher.shows()).toEqual(rows('bc'))
  })

  scene(
    'a list is opened over its watched row while that is written',
    rows('ab'),
    async (stage) => {
      const { list, reader, writer, watch, calm, slowly, end } = stage
      const row = await watch(reader, [list, 'a'])
      await calm()
      const all = await slowly(
        () => writer.merge([list, 'a', 'n'], 2),
        () => watch(reader, [list]),
      )
      await end()
      expect([row.shows(), all.shows()]).toEqual([{ n: 2 }, { a: { n: 2 }, b: { n: 1 } }])
    },
  )

  scene('a reader reconnects while another client writes', rows('a'), async (stage) => {
    const { list, reader, writer, watch, calm, slowly, end } = stage
    const watcher = await watch(reader, [list])
    await calm()
    await slowly(
      () => writer.merge([list, 'a', 'n'], 2),
      () => sleep(20).then(reader.drop),
    )
    await end()
    expect(watcher.shows()).toEqual(rows('a', 2))
  })

  scene('a list is opened during a burst of writes', rows('a'), async (stage) => {
    const { list, reader, writer, watch, end } = stage
    const writes = Array.from({ length: 40 }, (_, at) => writer.merge([list, 'a', 'n'], at + 2))
    await writes[5]
    const watcher = await watch(reader, [list])
    await Promise.all(writes)
    await end()
    expect(watcher.shows()).toEqual(rows('a', 41))
  })

  scene('a client works through its own window, row by row', rows('abcdefg'), async (stage) => {
    const { list, reader, writer, watch, calm, slowly, end } = stage
    const watchers = await Promise.all(
      [reader, writer].map((one) => watch(one, [list], { limit: 2 })),
    )
    await calm()
    for (const key of 'abcd') await slowly(() => writer.remove([list, key]))
    await end()
    expect(watchers.map(({ shows }) => shows())).toEqual([rows('ef'), rows('ef')])
  })

  /** All three watch. The first write is cast first, and on the stand-in it is stored last. */
  const race = (title, first, second) =>
    scene(title, rows('ab'), async (stage) => {
      const { list, reader, writer, rival, watch, calm, slowly, end, stored } = stage
      const watchers = await Promise.all([reader, writer, rival].map((one) => watch(one, [list])))
      await calm()
      await slowly(
        () => first(writer, [list, 'a']),
        () => second(rival, [list, 'a']),
      )
      await end({ raced: true })
      expect(stored('a')).not.toEqual({ n: 1 })
      expect(watchers.map(({ shows }) => shows())).toEqual(Array(3).fill(stored()))
    })

  race(
    'two clients write one field at once, and a third watches',
    (client, row) => client.merge(row, { n: 2 }),
    (client, row) => client.merge(row, { n: 3 }),
  )

  race(
    'one client deletes a row while another writes to it',
    (client, row) => client.remove(row),
    (client, row) => client.merge(row, { n: 2 }),
  )

  race(
    'one client writes to a row while another deletes it',
    (client, row) => client.merge(row, { n: 2 }),
    (client, row) => client.remove(row),
  )

  race(
    'two clients replace one row at once',
    (client, row) => client.set(row, { x: 2 }),
    (client, row) => client.set(row, { y: 2 }),
  )

  // A client that has not loaded the row deletes all of it, and not just the fields that it knows.
  scene('two clients that watch nothing replace one row at once', rows('a'), async (stage) => {
    const { list, reader, writer, rival, watch, calm, slowly, end, stored } = stage
    const watcher = await watch(reader, [list])
    await calm()
    await slowly(
      () => writer.set([list, 'a'], { x: 2 }),
      () => rival.set([list, 'a'], { y: 2 }),
    )
    await end({ raced: true })
    expect(watcher.shows()).toEqual(stored())
  })

  scene(
    'paging by 2 through names that start alike',
    rows(NAMES),
    async ({ reader, page, end }) => {
      const pages = await page(reader, 2)
      await pages.loadAll()
      await end()
      expect(pages.keys()).toEqual(NAMES)
    },
  )

  scene('another client deletes from a list that is being paged', rows(NAMES), async (stage) => {
    const { list, reader, writer, page, slowly, end } = stage
    const pages = await page(reader, 2)
    await slowly(() => writer.remove([list, 'bob']), pages.loadAll)
    await end()
    expect(pages.keys()).toEqual(NAMES.filter((name) => name !== 'bob'))
  })

  const days = ['2026-01-31', '2026-02-09', '2026-02-28', '2026-03-01']
  scene('a month of days is watched, and a day is added', rows(days), async (stage) => {
    const { list, reader, writer, watch, slowly, end } = stage
    const watcher = await watch(reader, [list], { min: '2026-02', max: '2026-03' })
    expect(watcher.shows()).toEqual(rows(['2026-02-09', '2026-02-28']))
    await slowly(() => writer.merge([list], rows(['2026-02-14', '2026-03-02'])))
    await end()
    expect(watcher.shows()).toEqual(rows(['2026-02-09', '2026-02-14', '2026-02-28']))
  })

  scene('user_1 is deleted from a list of users', rows(['user_1', 'user_2']), async (stage) => {
    const { list, reader, writer, watch, slowly, end, stored } = stage
    const watchers = await Promise.all([reader, writer].map((one) => watch(one, [list])))
    await slowly(() => writer.remove([list, 'user_1']))
    await end()
    expect([stored(), ...watchers.map(({ shows }) => shows())]).toEqual(
      Array(3).fill(rows(['user_2'])),
    )
  })
})
