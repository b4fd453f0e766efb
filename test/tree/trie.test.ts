import { expect, test } from 'vitest'
import { Trie } from '../../src/tree/trie.js'

test('a trie finds the items above and under a path, and keeps no empty level', () => {
  const paths = [[], ['a'], ['a', ''], ['a', '', '__proto__'], ['b']]
  const trie = new Trie<number>()
  paths.forEach((path, item) => trie.add(path, item))
  expect(trie.above(['a', '', 'x'])).toEqual([0, 1, 2])
  expect(trie.at(['a'])?.all()).toEqual([1, 2, 3])
  trie.remove(['a'], 1)
  expect(trie.all()).toEqual([0, 2, 3, 4])
  paths.forEach((path, item) => trie.remove(path, item))
  expect(trie.children.size).toBe(0)
})
