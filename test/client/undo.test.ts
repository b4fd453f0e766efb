import { listSubscriptions, pipeline, undoHistory } from 'riptide-react/core'
import { describe, expect, it } from 'vitest'
import { BACKENDS, kitOn, record, reads, sent, skipIfLive } from '../support/backends.js'
import { effort } from '../support/effort.js'
import { createRandom } from '../support/random.js'

const A = { title: 'milk', done: false }
const B = { title: 'tea', done: false }

/** Stamps each write to a row of `t` that merges something, as an `updatedAt` rule would. */
function stamping() {
  let clock = 0
  return {
    mutationBefore: (path, layer) =>
      path.length === 2 && Object.keys(layer.merge).length ? { merge: { at: ++clock } } : undefined,
  }
}

const refusing = {
  mutationBefore: (_, layer) => (layer.merge.title === 'bad' ? { error: 'no' } : undefined),
}

async function setUp(backend, { options = undefined, rules = [refusing], ...more } = {}) {
  const kit = kitOn(backend, { data: { t: { a: A, b: B } }, rules, ...more })
  const other = kit.addClient().client
  const history = undoHistory(kit.client, options)
  const unwatch = kit.client.watch(['t'], () => {})
  await kit.settled()
  /** Waits, and checks the server and the screen. */
  const expectTree = async (tree) => {
    await kit.settled()
    expect(kit.server.read(['t'])).toEqual(tree)
    expect(kit.client.get(['t'])).toEqual(tree)
  }
  return { ...kit, other, history, unwatch, expectTree }
}

describe.each(BACKENDS)('on the %s server', (backend) => {
  it.each([
    ['an edit', (c) => c.merge(['t', 'a'], { title: 'oats' })],
    ['a new field', (c) => c.merge(['t', 'a', 'note'], null)],
    ['a removed field', (c) => c.remove(['t', 'a', 'title'])],
    ['a new row', (c) => c.set(['t', 'c'], A)],
    ['a removed row', (c) => c.remove(['t', 'a'])],
    ['a removed list', (c) => c.remove(['t'])],
    ['a replaced row', (c) => c.set(['t', 'a'], { tags: [1] })],
    ['a leaf over a row', (c) => c.merge(['t', 'a'], 7)],
    ['a branch over a leaf', (c) => c.merge(['t', 'a', 'title'], { en: 'milk' })],
    ['a recipe', (c) => c.update(['t'], (t) => void (delete t.a, (t.b.done = true)))],
    ['a pipeline', (c) => pipeline(c, (p) => p.push(['t'], A).remove(['t', 'b']))],
    ['an odd key', (c) => c.set(['t', '__proto__'], A)],
  ])('undoes and redoes %s, at once and on the server', async (_, write) => {
    const { client, history, expectTree } = await setUp(backend)
    await write(client)
    const written = client.get(['t'])
    const undone = history.undo()
    expect(client.get(['t'])).toEqual({ a: A, b: B })
    expect([history.canUndo, history.canRedo]).toEqual([false, true])
    expect(await undone).toBe(true)
    await expectTree({ a: A, b: B })
    expect(await history.redo()).toBe(true)
    await expectTree(written)
    expect([history.canUndo, history.canRedo, await history.redo()]).toEqual([true, false, false])
  })

  it('undoes a group as one write and one change on the screen', async () => {
    const { client, network, history, settled, expectTree } = await setUp(backend)
    const result = history.group(() => {
      client.merge(['t', 'a', 'done'], true)
      history.group(() => client.remove(['t', 'b']))
      client.merge(['t', 'a', 'done'], 'twice')
      return 7
    })
    await settled()
    const seen = record(client, ['t'])
    await history.undo()
    await expectTree({ a: A, b: B })
    expect([result, history.canUndo, seen.length]).toEqual([7, false, 1])
    expect(sent(network, 'riptide.mutation')).toHaveLength(4)
  })

  it('joins groups in a row that have one key', async () => {
    const { client, history } = await setUp(backend)
    const type = (id, title) => history.group(() => client.merge(['t', id], { title }), id)
    const titles = () => client.local.query_values(['t']).map((row) => row.title)
    await type('a', '1')
    await type('a', '12')
    await type('b', 'x')
    await type('a', '123')
    await history.undo()
    await type('b', 'xy')
    const seen = []
    while (await history.undo()) seen.push(titles())
    expect(seen).toEqual([
      ['12', 'x'],
      ['12', 'tea'],
      ['milk', 'tea'],
    ])
  })

  it('groups writes made in a listener, and those before a throw', async () => {
    const { client, other, history, settled, expectTree } = await setUp(backend)
    client.watch(['t', 'b'], () => {
      const write = () => {
        client.merge(['t', 'a', 'done'], true)
        client.merge(['t', 'a', 'title'], 'x')
        throw new Error('late')
      }
      expect(() => history.group(write)).toThrow('late')
    })
    other.merge(['t', 'b', 'done'], true)
    await settled()
    client.set(['t', 'c'], A)
    history.undo()
    expect(client.get(['t', 'a'])).toEqual({ title: 'x', done: true })
    history.undo()
    await expectTree({ a: A, b: { ...B, done: true } })
  })

  it('forgets the redo steps at a new write, and the oldest past the limit', async () => {
    const { client, history, expectTree } = await setUp(backend, { options: { limit: 2 } })
    for (const title of '1234') client.merge(['t', 'a'], { title })
    history.undo()
    client.merge(['t', 'a'], { title: '5' })
    expect(history.canRedo).toBe(false)
    while (await history.undo());
    await expectTree({ a: { ...A, title: '2' }, b: B })
  })

  it('records only the given paths, and only where the old value is known', async () => {
    const options = { paths: [['t', 'a'], ['unread']] }
    const { client, history, expectTree } = await setUp(backend, { options })
    await client.merge(['unread', 'x'], 1)
    await client.merge(['t', 'b', 'done'], true)
    expect(history.canUndo).toBe(false)
    await client.remove(['t'])
    await history.undo()
    await expectTree({ a: A })
  })

  describe('leaves alone', () => {
    it.each([
      [
        'a field that another has changed, and undoes the rest',
        (c) => c.merge(['t', 'a'], { title: 'mine', done: true }),
        (c) => c.merge(['t', 'a'], { title: 'theirs' }),
        { a: { title: 'theirs', done: false }, b: B },
      ],
      [
        'the whole of a new row that another has edited',
        (c) => c.set(['t', 'c'], A),
        (c) => c.merge(['t', 'c'], { done: true }),
        { a: A, b: B, c: { ...A, done: true } },
      ],
      [
        'an edited row that another has deleted',
        (c) => c.merge(['t', 'a'], { title: 'mine' }),
        (c) => c.remove(['t', 'a']),
        { b: B },
      ],
      [
        'a row that another has deleted after one of its fields was',
        (c) => c.remove(['t', 'a', 'title']),
        (c) => c.remove(['t', 'a']),
        { b: B },
      ],
      [
        'the rows that another has added to a deleted list',
        (c) => c.remove(['t']),
        (c) => c.merge(['t'], { a: { title: 'theirs' }, c: B }),
        { a: { ...A, title: 'theirs' }, b: B, c: B },
      ],
      [
        'the other rows of a list that it started',
        (c) => c.merge(['t', 'l', 'x'], A),
        (c) => c.merge(['t', 'l', 'y'], B),
        { a: A, b: B, l: { y: B } },
      ],
      [
        'the other members of a set that it started',
        (c) => c.merge(['t', 'a', 'likes', 'me'], true),
        (c) => c.merge(['t', 'a', 'likes', 'you'], true),
        { a: { ...A, likes: { you: true } }, b: B },
      ],
    ])('%s', async (_, mine, theirs, expected) => {
      for (const away of [false, true]) {
        const { client, other, network, history, settled, expectTree } = await setUp(backend)
        mine(client)
        await settled()
        network.setOffline(away)
        await theirs(other)
        network.setOffline(false)
        await settled()
        history.undo()
        await expectTree(expected)
      }
    })

    it('what another has changed since an undo', async () => {
      const { client, other, history, settled } = await setUp(backend)
      client.merge(['t', 'a', 'title'], 'mine')
      history.undo()
      await settled()
      other.merge(['t', 'a', 'title'], 'theirs')
      await settled()
      expect([history.canRedo, await history.redo()]).toEqual([false, false])
    })

    it('what another changes after the app has stopped watching', async () => {
      const kit = await setUp(backend, { client: { releaseAfter: 0 } })
      const { client, other, history, settled } = kit
      const paths = () => listSubscriptions(client).map(({ path }) => path.join('/'))
      await client.merge(['t', 'a'], { title: 'mine', done: true })
      kit.unwatch()
      await expect.poll(paths, { timeout: 20_000 }).not.toContain('t')
      await settled()
      await other.merge(['t', 'a', 'title'], 'theirs')
      await settled()
      await history.undo()
      expect(kit.server.read(['t', 'a'])).toEqual({ title: 'theirs', done: false })
      history.stop()
      await expect.poll(paths, { timeout: 20_000 }).toEqual([])
    })
  })

  it('restores what an offline write really replaced', async () => {
    const { client, other, network, history, settled, expectTree } = await setUp(backend)
    network.setOffline(true)
    client.merge(['t', 'a', 'title'], 'one')
    client.merge(['t', 'a', 'title'], 'two')
    await other.merge(['t', 'a', 'title'], 'theirs')
    network.setOffline(false)
    await settled()
    history.undo()
    await expectTree({ a: { ...A, title: 'one' }, b: B })
    history.undo()
    await expectTree({ a: { ...A, title: 'theirs' }, b: B })
  })

  it('does not take a rule’s stamps for another’s change', async () => {
    const { client, history, settled, expectTree } = await setUp(backend, { rules: [stamping()] })
    for (const step of [
      () => client.set(['t', 'c'], A),
      () => client.merge(['t', 'c', 'done'], true),
      history.undo,
      history.undo,
    ]) {
      step()
      await settled()
    }
    await expectTree({ a: A, b: B })
  })

  describe('a refused write', () => {
    it('leaves the history, and keeps the earlier steps', async () => {
      const { client, history, settled, expectTree } = await setUp(backend)
      const states = []
      history.subscribe(() => states.push(history.canUndo))
      client.merge(['t', 'a', 'title'], 'bad')
      await settled()
      expect(states).toEqual([true, false])
      client.merge(['t', 'a', 'title'], 'good')
      client.merge(['t', 'a', 'title'], 'bad')
      await settled()
      history.undo()
      await expectTree({ a: A, b: B })
      expect(history.canUndo).toBe(false)
    })

    it('is not brought back by undoing a later one', async () => {
      const { client, history, errors, settled, expectTree } = await setUp(backend)
      client.merge(['t', 'a', 'title'], 'bad')
      client.merge(['t', 'a', 'title'], 'good')
      await settled()
      history.undo()
      await expectTree({ a: A, b: B })
      expect(errors).toHaveLength(1)
    })

    it('cannot be redone', async () => {
      const { client, history, settled } = await setUp(backend)
      client.merge(['t', 'a', 'title'], 'bad')
      history.undo()
      await settled()
      expect([history.canUndo, history.canRedo]).toEqual([false, false])
    })

    it('that is an undo rejects, is reported once, and blocks no earlier step', async () => {
      const { client, network, history, errors, expectTree } = await setUp(backend)
      await client.merge(['t', 'a', 'done'], true)
      await client.merge(['t', 'b', 'done'], true)
      network.refuseNextWrite('no')
      await expect(history.undo()).rejects.toMatchObject({ body: 'no' })
      expect([history.canRedo, errors.length]).toEqual([false, 1])
      history.undo()
      await expectTree({ a: A, b: { ...B, done: true } })
    })
  })

  it('undoes a write to what was only fetched', async () => {
    const { client, server, settled } = kitOn(backend, { data: { t: { a: A, b: B } } })
    const history = undoHistory(client)
    await client.fetch(['t'])
    history.group(() => [client.remove(['t', 'a']), client.merge(['t', 'b', 'done'], true)])
    await settled()
    await history.undo()
    expect(server.read(['t'])).toEqual({ a: A, b: B })
  })

  it('starts afresh for another user', async () => {
    let user = 'a'
    const { client, history } = await setUp(backend, { client: { auth: () => ({ user }) } })
    await client.remove(['t', 'a'])
    user = 'b'
    await client.reauthenticate()
    expect([history.canUndo, await history.undo()]).toEqual([false, false])
  })

  it('keeps its step while the client is closed', async () => {
    const { client, history, expectTree } = await setUp(backend)
    await client.remove(['t', 'a'])
    client.close()
    await expect(history.undo()).rejects.toMatchObject({ code: 'closed' })
    client.connect()
    history.undo()
    await expectTree({ a: A, b: B })
  })

  // On the Elixir server, a stamp whose cast is lost with the connection cannot be told from
  // another's change.
  const troubles = backend !== 'reference' ? ['stamps', 'lost frames'] : ['stamps and lost frames']

  it.each(troubles)('walks back and forth through random steps, under %s', async (trouble) => {
    const lossy = trouble.includes('lost')
    // The running server casts a dropped socket's writes to the next one, where they pass for another's.
    if (lossy) skipIfLive(backend, 'a server that is done with a socket once it has dropped')
    for (let seed = 1; seed <= Number(process.env.SEEDS ?? effort(40)); seed++) {
      const { pick, chance, int } = createRandom(seed)
      const { client, server, network, history, errors, settled, close } = await setUp(backend, {
        rules: trouble.includes('stamps') ? [stamping()] : [],
      })
      // Until the history has seen the rule stamp one write, a stamp could be another's change.
      client.merge(['t', 'a', 'done'], true)
      await settled()
      history.clear()
      const bare = (tree) => JSON.stringify(tree ?? {}, (key, v) => (key === 'at' ? undefined : v))
      const now = () => JSON.parse(bare(client.get(['t'])))
      const states = [now()]
      let at = 0
      let tag = 0
      const write = () => {
        const path = ['t', pick(['a', 'b', 'c'])]
        if (!client.get(path)) client.set(path, { title: ++tag, done: false })
        else if (chance(0.25)) client.remove(path)
        else client.merge(path, { [pick(['title', 'note'])]: ++tag })
      }
      for (let step = 0; step < 40; step++) {
        const move = pick(['write', 'write', 'undo', 'undo', 'redo'])
        if (move === 'write') {
          history.group(write)
          states.splice(++at, Infinity, now())
        } else if (states[at + (move === 'undo' ? -1 : 1)]) {
          history[move]()
          at += move === 'undo' ? -1 : 1
        }
        expect(now(), `seed ${seed}, step ${step}: ${move}`).toEqual(states[at])
        if (lossy && chance(0.15)) network[pick(['drop', 'loseNextReply'])]()
        if (chance(0.1)) {
          if (!lossy) await settled()
          network.setOffline(chance(0.4))
        }
        if (chance(0.3)) await settled()
        else for (let turn = int(20); turn--;) await undefined
      }
      network.setOffline(false)
      await settled()
      expect([JSON.parse(bare(server.read(['t']))), errors]).toEqual([states[at], []])
      await close()
    }
  })

  it('never changes a field that another was the last to write, in random runs', async () => {
    let checked = 0
    for (let seed = 1; seed <= Number(process.env.SEEDS ?? effort(40)); seed++) {
      const { pick, chance, int } = createRandom(seed)
      // Who wrote last is known at once only if writes are stored in the order of their casts.
      const kit = await setUp(backend, { rules: [stamping()], storeDelay: 0 })
      const { client, other, server, network, history, settled } = kit
      const theirs = new Map()
      const seen = new Set()
      let tag = 0
      // Their values are negative. One that comes a second time was put back by an undo.
      server.onCommit(({ merge }) => {
        for (const [id, row] of Object.entries(merge.t ?? {})) {
          for (const [field, value] of Object.entries(row)) {
            if (value < 0 && !seen.has(value)) theirs.set(`t/${id}/${field}`, value)
            seen.add(value)
          }
        }
        for (const [path, value] of theirs) {
          if (server.read(path.split('/')) !== value) theirs.delete(path)
        }
      })
      for (let step = 0; step < 40; step++) {
        const row = ['t', pick(['a', 'b', 'c'])]
        const field = pick(['title', 'note'])
        if (chance(0.25)) other.merge(row, { [field]: -++tag })
        else if (chance(0.3)) {
          network.setOffline(false)
          await settled()
          const kept = [...theirs]
          const move = pick(['undo', 'undo', 'redo'])
          history[move]()
          await settled()
          expect([...theirs], `seed ${seed}, step ${step}: ${move}`).toEqual(kept)
          checked += kept.length
        } else if (!client.get(row)) client.set(row, { title: ++tag, done: false })
        else if (chance(0.35)) client.remove(row)
        else client.merge(row, { [field]: ++tag })
        if (chance(0.1)) network[pick(['drop', 'loseNextReply'])]()
        if (chance(0.1)) network.setOffline(chance(0.5))
        if (chance(0.3)) await settled()
        else for (let turn = int(20); turn--;) await undefined
      }
      await settled()
      await kit.close()
    }
    expect(checked).toBeGreaterThan(effort(100))
  })
})

describe('on the reference server', () => {
  it('undoes an increment by its opposite, and keeps those of others', async () => {
    const { client, other, history, settled, expectTree } = await setUp('reference')
    await pipeline(client, (p) => p.increment(['t', 'a', 'n'], 5))
    await pipeline(other, (p) => p.increment(['t', 'a', 'n'], 2))
    await settled()
    history.undo()
    await expectTree({ a: { ...A, n: 2 }, b: B })
    history.redo()
    await expectTree({ a: { ...A, n: 7 }, b: B })
    await other.remove(['t', 'a'])
    await settled()
    expect(await history.undo()).toBe(false)
  })

  it('undoes a value that a rule has rewritten', async () => {
    const trim = {
      mutationBefore: (_, { merge }) => merge.title && { merge: { title: merge.title.trim() } },
    }
    const { client, history, expectTree } = await setUp('reference', { rules: [trim] })
    await client.merge(['t', 'a', 'title'], ' oats ')
    history.undo()
    await expectTree({ a: A, b: B })
  })

  it('watches a large write through one subscription, and adds none to the wire', async () => {
    const { client, network, history, expectTree } = await setUp('reference')
    await client.merge(['t'], Object.fromEntries(Array.from({ length: 500 }, (_, n) => [n, A])))
    expect(listSubscriptions(client)).toHaveLength(1)
    await client.merge(['t', 'a', 'done'], true)
    while (await history.undo());
    await expectTree({ a: A, b: B })
    expect(reads(network)).toHaveLength(1)
  })
})

it('refuses bad options', () => {
  const { client } = kitOn('reference')
  expect(() => undoHistory(client, { paths: ['todos'] })).toThrow(/list of paths/)
  expect(() => undoHistory(client, { limit: 0 })).toThrow(/limit must be/)
})
