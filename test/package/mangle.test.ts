import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { beforeAll, describe, expect, test } from 'vitest'
import { shortNames } from '../../build/mangle.js'
import { scratchFolder } from '../support/stores.js'
import { checkout } from './consumer.js'

const TIMEOUT = 180_000

test('only what nothing outside can depend on is shortened', { timeout: TIMEOUT }, async () => {
  const root = scratchFolder()
  const compilerOptions = { strict: true, lib: ['ES2022'], paths: { sample: ['./src/index.ts'] } }
  mkdirSync(join(root, 'src'))
  writeFileSync(join(root, 'tsconfig.build.json'), JSON.stringify({ compilerOptions }))
  writeFileSync(
    join(root, 'src/index.ts'),
    `declare const socket: { send(body: unknown): void; last: any; terminate(): void }
     interface Stored { storedField: number; e?: number }
     interface Part { partMethod(): void; partField: number }
     class Inner implements Part {
       partField = 0; storedField = 0; wireField = 0; parsedField = 0; indexedField = 0
       quotedField = 0; optionField = 0
       partMethod() {}
       toJSON() {}
     }
     class Returned { returnedMethod() {} }
     export class Base {
       /** @internal */
       readonly internalField = new Inner()
       protected protectedField = 0
       inferredField = new Returned()
       constructor(private privateField: { optionField: number }) {}
       publicMethod(tree: Record<string, number>): void {
         const stored: Stored = { storedField: tree.indexedField }
         const { parsedField } = socket.last
         socket.send({ wireField: [stored, parsedField, this.internalField['quotedField']] })
         socket.terminate()
       }
     }`,
  )
  expect(await shortNames(root)).toEqual({
    // A subclass shares its object with these.
    internalField: expect.stringMatching(/^\$\w$/),
    privateField: expect.stringMatching(/^\$\w$/),
    partField: expect.stringMatching(/^[^e$]$/),
    partMethod: expect.stringMatching(/^[^e$]$/),
  })
})

describe('of our own names', () => {
  let names: Record<string, string>
  beforeAll(async () => void (names = await shortNames(checkout)), TIMEOUT)

  test('many are shortened, and no two alike', () => {
    expect(Object.keys(names).length).toBeGreaterThan(200)
    expect(new Set(Object.values(names)).size).toBe(Object.keys(names).length)
  })

  test('none is a member in the report of the public API', () => {
    const member = /^ +(?:(?:readonly|protected|abstract|static|get) )*(\w+)\??[:(<]/gm
    const report = readFileSync(join(checkout, 'test/package/api.md'), 'utf8')
    const members = [...report.matchAll(member)].map(([, name]) => name)
    expect(members).toContain('mutation_raw')
    expect(members.filter((name) => Object.hasOwn(names, name))).toEqual([])
  })
})
