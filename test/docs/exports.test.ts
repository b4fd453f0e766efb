import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { expect, test } from 'vitest'

const read = (file) => readFileSync(resolve(import.meta.dirname, '../..', file), 'utf8')

// `npm run api` holds this report to the package. Each entry point is a namespace in it.
const ENTRY = /^declare namespace riptide_react\w* \{\s*export \{([^}]*)\}/gm
const exported = new Set(
  [...read('test/package/api.md').matchAll(ENTRY)].flatMap(([, names]) =>
    names.split(',').map((name) => name.trim().split(' ').at(-1)),
  ),
)

test('docs/reference/README.md lists each export, and nothing else', () => {
  const listed = [...read('docs/reference/README.md').matchAll(/`(\w+)`/g)].map(([, name]) => name)
  expect(exported).toContain('useQuery')
  expect(listed.sort()).toEqual([...exported].sort())
})
