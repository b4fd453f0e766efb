import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import { expect, test } from 'vitest'

const read = (file) => readFileSync(resolve(import.meta.dirname, '../..', file), 'utf8')

// A block of code follows a line that names its file.
const BLOCK = /(?:^`([^`\n]+)`:\n\n)?^```(\w+)\n([^]*?)^```$/gm

test.each(['next', 'react-native', 'jest-and-vitest'])('the recipe %s shows its app', (host) => {
  const blocks = [...read(`docs/recipes/${host}.md`).matchAll(BLOCK)].filter(
    ([, , language]) => language !== 'text',
  )
  expect(blocks.length).toBeGreaterThan(0)
  for (const [, file, , code] of blocks) {
    expect(file, code).toBeDefined()
    expect(code, file).toBe(read(`test/hosts/${host}/${file}`))
  }
})
