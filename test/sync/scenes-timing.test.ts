// @vitest-environment happy-dom
// What follows from the order in which the Elixir server casts, stores, reads and subscribes, on
// every store; and what it costs the client to be right about it.
import { describe, expect, it } from 'vitest'
import { ELIXIR_BACKENDS } from '../support/backends.js'
import { pass, rowsOf, setStage, until } from './scenes/stage.js'

describe.concurrent.each(ELIXIR_BACKENDS)('on %s', (backend) => {
  const onStandIn = it.skipIf(backend === 'elixir-live')

  /** A reader that has watched the row `a` for a while, and a writer. */
  async function watchedRow(context, clientOptions?) {
    const stage = await setStage(backend, context, rowsOf(['a', 'b']), clientOptions)
    const [reader, writer] = await Promise.all([stage.join(), stage.join()])
    const row = [stage.list, 'a']
    const watcher = await stage.watch(reader, row)
    await stage.calm()
    return { ...stage, reader, writer, row, watcher, before: reader.queries() }
  }

  it('a read that is sent on hearing a cast holds that write', async (context) => {
    const { reader, writer, row, watcher, slowly, end } = await watchedRow(context)
    const heard = new Promise<void>((resolve) => reader.watch(row, resolve))
    const fetched = await slowly(
      () => writer.merge(row, { n: 2 }),
      () => heard.then(() => reader.fetch(row)),
    )
    await end()
    expect([fetched, watcher.shows()]).toEqual([{ n: 2 }, { n: 2 }])
  })

  it('a write that is cast before a subscription and stored after its read is found', async (context) => {
    const { list, reader, writer, watch, slowly, end } = await watchedRow(context)
    const watcher = await slowly(
      () => writer.merge([list, 'b'], { n: 2 }),
      () => watch(reader, [list, 'b']),
    )
    await end()
    expect(watcher.shows()).toEqual({ n: 2 })
  })

  it('of two writes that are stored in the other order than cast, the stored one stays', async (context) => {
    const { writer, row, watcher, join, slowly, end, stored } = await watchedRow(context)
    const rival = await join()
    await slowly(
      () => writer.merge(row, { n: 2 }),
      () => rival.merge(row, { n: 3 }),
    )
    await end({ raced: true })
    expect(watcher.shows()).toEqual(stored('a'))
  })

  onStandIn(
    'a write that the store fails leaves its writer at once, and others at their next read',
    async (context) => {
      const { server, reader, writer, row, watcher, watch, calm } = await watchedRow(context)
      const own = await watch(writer, row)
      await calm()
      server.holdNextStore().fail()
      await expect(writer.merge(row, { n: 2 })).rejects.toMatchObject({ code: 'refused' })
      await pass(3000)
      expect(own.seen).toEqual([{ n: 1 }, { n: 2 }, { n: 1 }])
      await reader.fetch(row)
      await until(() => expect(watcher.shows()).toEqual({ n: 1 }))
    },
  )

  it('a replaced row comes in one step, with no read, and so does its delete', async (context) => {
    const { reader, writer, row, watcher, before, slowly, end } = await watchedRow(context)
    await slowly(() => writer.set(row, { m: 2 }))
    await end()
    expect(reader.queries()).toBe(before)
    await slowly(() => writer.remove(row))
    await end()
    expect(watcher.seen).toEqual([{ n: 1 }, { m: 2 }, undefined])
  })

  onStandIn(
    "a dropped socket's write may land last, and its writer then shows that",
    async (context) => {
      const { writer, row, watcher, watch, calm, slowly, end, stored } = await watchedRow(context)
      const own = await watch(writer, row)
      await calm()
      const later = () => (writer.drop(), writer.merge(row, { n: 3 }))
      await slowly(() => writer.merge(row, { n: 2 }), later)
      await end({ raced: true })
      expect([own.shows(), watcher.shows()]).toEqual([stored('a'), stored('a')])
    },
  )

  it('a lone cast costs no read', async (context) => {
    const { reader, writer, row, watcher, before, end } = await watchedRow(context)
    await writer.merge(row, { n: 2 })
    await end()
    expect([watcher.shows(), reader.queries()]).toEqual([{ n: 2 }, before])
  })

  it('a burst of writes costs a few reads, which then stop', async (context) => {
    const { reader, writer, row, watcher, before, end } = await watchedRow(context)
    const started = Date.now()
    await Promise.all(Array.from({ length: 50 }, (_, at) => writer.merge(row, { n: at + 2 })))
    const seconds = Math.ceil((Date.now() - started) / 1000)
    await end()
    const after = reader.queries()
    await pass(2000)
    expect(after - before).toBeLessThanOrEqual(seconds + 1)
    expect([watcher.shows(), reader.queries()]).toEqual([{ n: 51 }, after])
  })

  it('grace: false makes no read to verify', async (context) => {
    const { reader, writer, row, watcher, end } = await watchedRow(context, {
      elixir: { grace: false },
    })
    for (const n of [2, 3]) await writer.merge(row, { n })
    await end()
    // One frame subscribes, and one reads.
    expect([watcher.shows(), reader.queries()]).toEqual([{ n: 3 }, 2])
  })

  onStandIn('a longer grace period covers a slower store', async (context) => {
    const { server, list, join, watch } = await setStage(backend, context, rowsOf(['a']))
    const [reader, writer] = await Promise.all([join({ elixir: { grace: 3000 } }), join()])
    const held = server.holdNextStore()
    void writer.merge([list, 'a'], { n: 2 })
    await held.cast
    setTimeout(held.release, 2000)
    const watcher = await watch(reader, [list])
    await until(() => expect(watcher.shows()).toEqual(rowsOf(['a'], 2)))
  })
})
