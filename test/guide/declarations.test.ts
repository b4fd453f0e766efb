// The stores against the declarations and the behaviour of @ironbay/riptide.
import { createRequire } from 'node:module'
import { dirname, join } from 'node:path'
import * as Published from '@ironbay/riptide'
import { Connection, Store } from 'riptide-react/core'
import ts from 'typescript'
import { describe, expect, it } from 'vitest'

const dist = dirname(createRequire(import.meta.url).resolve('@ironbay/riptide'))

/** The public members of a class's instances, as its file declares them. */
function declared(file: string, name: string): string[] {
  const text = ts.sys.readFile(join(dist, 'store', `${file}.d.ts`))!
  const { statements } = ts.createSourceFile(file, text, ts.ScriptTarget.Latest, true)
  const { members } = statements.filter(ts.isClassDeclaration).find((c) => c.name?.text === name)!
  const hidden = ts.ModifierFlags.NonPublicAccessibilityModifier | ts.ModifierFlags.Static
  return members.flatMap((member) =>
    member.name && !(ts.getCombinedModifierFlags(member) & hidden) ? member.name.getText() : [],
  )
}

it('has every member that is declared', () => {
  const [local, remote] = [new Store.Memory(), new Store.Remote(Connection.create())]
  const mutator = declared('mutator', 'Mutator')
  const expected = [
    [local, [...declared('memory', 'Memory'), ...declared('local', 'Local'), ...mutator]],
    [remote, [...declared('remote', 'Remote'), ...mutator]],
    [local.sync(remote), [...declared('local', 'Sync'), ...mutator]],
    [local.interceptor, declared('interceptor', 'Interceptor')],
  ]
  expect(expected.map(([, names]) => names.length)).toEqual([14, 9, 4, 2])
  expect(expected.flatMap(([ours, names]) => names.filter((name) => !(name in ours)))).toEqual([])
})

describe.each([
  ['the published', Published.Store.Memory],
  ['our', Store.Memory],
])('%s Memory', (_, Memory) => {
  const mutation = (merge, remove = {}) => ({ merge, delete: remove })

  it('applies a raw mutation at once, past interceptors and onChange', async () => {
    const store = new Memory()
    const heard = []
    store.onChange.add((change) => heard.push(change))
    store.interceptor.before_mutation(['a'], async (layer) => void heard.push(layer))
    store.mutation_raw(mutation({ a: { x: 1, y: 2 }, b: { z: 3 } }))
    store.mutation_raw(mutation({}, { a: { y: 1 } }))
    expect(store.query_raw({ a: {} })).toEqual({ a: { x: 1 } })
    expect(await store.query_raw({})).toEqual({ a: { x: 1 }, b: { z: 3 } })
    expect(heard).toEqual([])
  })

  it('gives the reverse of a mutation, and changes nothing', () => {
    const store = new Memory()
    store.mutation_raw(mutation({ a: { x: 1 } }))
    const reverse = store.mutation_reverse(mutation({ a: { x: 2, y: 3 }, b: { z: 4 } }))
    expect(reverse).toEqual(mutation({ a: { x: 1 } }, { a: { y: 1 }, b: 1 }))
    expect(store.query({})).toEqual({ a: { x: 1 } })
  })

  it('triggers the interceptors in order, and resolves to what they have edited', async () => {
    const { interceptor } = new Memory()
    interceptor.before_mutation(['a', '+'], async (layer, path) => {
      await null
      layer.merge.id = path[1]
    })
    interceptor.before_mutation(['a'], async ({ merge }) => void (merge.last = merge.k.id))
    const given = mutation({ a: { k: { n: 1 } } })
    expect(await interceptor.trigger_before(given)).toBe(given)
    expect(given.merge).toEqual({ a: { k: { n: 1, id: 'k' }, last: 'k' } })
    interceptor.before_mutation(['b'], () => Promise.reject('no'))
    await expect(interceptor.trigger_before(mutation({ b: { n: 1 } }))).rejects.toBe('no')
  })
})

it('a reverse also brings back deleted and falsy values', () => {
  const store = new Store.Memory()
  const tree = { a: { zero: 0, gone: { n: 1 } } }
  store.mutation_raw({ merge: tree })
  const change = { merge: { a: { zero: 1 } }, delete: { a: { gone: 1 } } }
  const reverse = store.mutation_reverse(change)
  store.mutation_raw(change)
  store.mutation_raw(reverse)
  expect(store.query_raw({})).toEqual(tree)
})
