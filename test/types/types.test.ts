import { readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import ts from 'typescript'
import { describe, expect, it } from 'vitest'

const root = resolve(import.meta.dirname, '../..')
const config = JSON.parse(readFileSync(resolve(root, 'tsconfig.json'), 'utf8'))
const options = {
  ...ts.convertCompilerOptionsFromJson(config.compilerOptions, root).options,
  pathsBasePath: root,
}
const file = resolve(import.meta.dirname, 'example.ts').replaceAll('\\', '/')
let text = ''
let version = 0

// What an editor runs, over one file whose text each test replaces.
const editor = ts.createLanguageService({
  ...ts.sys,
  useCaseSensitiveFileNames: () => ts.sys.useCaseSensitiveFileNames,
  getCurrentDirectory: () => root,
  getCompilationSettings: () => options,
  getDefaultLibFileName: ts.getDefaultLibFilePath,
  getScriptFileNames: () => [file],
  getScriptVersion: (name) => String(name === file && version),
  getScriptSnapshot: (name) =>
    ts.ScriptSnapshot.fromString(name === file ? text : (ts.sys.readFile(name) ?? '')),
})

function errorsOf(code: string) {
  text = code
  version++
  return [...editor.getSyntacticDiagnostics(file), ...editor.getSemanticDiagnostics(file)].map(
    ({ start = 0, length = 0, messageText }) => ({
      line: code.slice(0, start).split('\n').length,
      under: code.slice(start, start + length),
      message: ts.flattenDiagnosticMessageText(messageText, '\n'),
    }),
  )
}

const withTree = (tree: string, code: string, module = 'riptide-react') => `
  import { useMutation, useQuery } from 'riptide-react'
  import 'riptide-react/core'
  interface Todo { title: string; done: boolean }
  declare module '${module}' { interface Register { tree: ${tree} } }
  declare const id: string
  const { merge } = useMutation()
  ${code}`

const TREE = '{ todos: Record<string, Todo>; settings: { size: number } }'

describe('types', { timeout: 300_000 }, () => {
  it.each(['declared', 'undeclared'])('hold with the tree %s', (name) => {
    expect(errorsOf(readFileSync(resolve(import.meta.dirname, `${name}.ts`), 'utf8'))).toEqual([])
  })

  it('hold for a server and its calls', () => {
    expect(errorsOf(readFileSync(resolve(import.meta.dirname, 'server.ts'), 'utf8'))).toEqual([])
  })

  it.each([
    [
      `useQuery(['todos', id, 'titel'])`,
      `'titel'`,
      /^Type '"titel"' is not .* Did you mean '"title"'\?$/,
    ],
    [`useQuery(['setings', 'size'])`, `'setings'`, /Did you mean '"settings"'\?$/],
    [`useQuery(['settings', 'size', 'x'])`, `'x'`, /to type 'NoKeysBelowALeaf'\.$/],
    [
      `merge(['todos', id], { done: 1 })`,
      'done',
      /^Type 'number' is not .* 'boolean \| undefined'/,
    ],
  ])('point at the wrong part of %s, in one line', (code, under, message) => {
    const errors = errorsOf(withTree(TREE, code))
    expect(errors).toMatchObject([{ under, message: expect.stringMatching(message) }])
    expect(errors[0].message).not.toContain('\n')
  })

  it('can be declared on riptide-react/core', () => {
    const errors = errorsOf(withTree(TREE, `useQuery(['nope'])`, 'riptide-react/core'))
    expect(errors).toMatchObject([{ under: `'nope'` }])
  })

  it.each([
    [`useQuery(['|'])`, ['settings', 'todos']],
    [`useQuery(['todos', id, '|'])`, ['done', 'title']],
    [`useQuery(['todos', id, 'ti|'])`, ['done', 'title']],
    [`merge(['settings', '|'], 1)`, ['size']],
    [`merge(['settings', '|'])`, ['size']],
    [`merge(['todos', id], { | })`, ['done', 'title']],
  ])('complete %s', (code, names) => {
    const marked = withTree(TREE, code)
    errorsOf(marked.replace('|', ''))
    const found = editor.getCompletionsAtPosition(file, marked.indexOf('|'), {})
    expect(found?.entries.map(({ name }) => name).sort()).toEqual(names)
  })

  it('cost in proportion to the paths used, not to the tree', () => {
    function instantiations(tables: number) {
      const list = (count: number, item: (at: number) => string) =>
        Array.from({ length: count }, (_, at) => item(at)).join('\n')
      const row = (table: number) => list(20, (at) => `f${at}: { t${table}: number };`)
      const tree = `{ ${list(tables, (at) => `t${at}: Record<string, { ${row(at)} }>;`)} }`
      const calls = list(200, (at) => {
        const path = `'t${at % 10}', id, 'f${Math.floor(at / 10)}'`
        return `useQuery([${path}]).data?.t${at % 10}; merge([${path}], { t${at % 10}: 1 })`
      })
      expect(errorsOf(withTree(tree, calls))).toEqual([])
      return editor.getProgram()!.getInstantiationCount()
    }
    const small = instantiations(10)
    expect(small).toBeLessThan(300_000)
    expect(instantiations(100)).toBeLessThan(small * 1.5)
  })
})
