import { readdirSync, readFileSync } from 'node:fs'
import { resolve } from 'node:path'
import ts from 'typescript'
import { expect, test } from 'vitest'

const root = resolve(import.meta.dirname, '../..')
const config = JSON.parse(readFileSync(resolve(root, 'tsconfig.json'), 'utf8'))
const options = {
  ...ts.convertCompilerOptionsFromJson(config.compilerOptions, root).options,
  pathsBasePath: root,
  moduleDetection: ts.ModuleDetectionKind.Force,
}

interface Example {
  page: string
  /** The line of the page that holds the opening fence. */
  line: number
  /** Where the compiler is told that it lies. */
  file: string
  code: string
}

function examplesOf(page: string, text: string): Example[] {
  const fence = /^[ \t]*(`{3,})(\w*)[^\n]*\n([^]*?)^[ \t]*\1[ \t]*$/gm
  return [...text.matchAll(fence)].flatMap(({ index, 2: language, 3: code }) => {
    if (!/^(ts|tsx|typescript)$/.test(language!)) return []
    const line = text.slice(0, index).split('\n').length
    const name = `${page}-${line}.${language === 'tsx' ? 'tsx' : 'ts'}`
    return { page, line, file: resolve(root, name).replaceAll('\\', '/'), code: code! }
  })
}

const parsed = new Map<string, ts.SourceFile | undefined>()

function compile(examples: Example[]): string[] {
  const codes = new Map(examples.map(({ file, code }) => [file, code]))
  const host = ts.createCompilerHost(options)
  const { getSourceFile } = host
  host.getCurrentDirectory = () => root
  host.getSourceFile = (file, language) => {
    if (codes.has(file)) return ts.createSourceFile(file, codes.get(file)!, language)
    if (!parsed.has(file)) parsed.set(file, getSourceFile(file, language))
    return parsed.get(file)
  }
  const program = ts.createProgram([...codes.keys()], options, host)
  return examples.flatMap(({ page, line, file }) => {
    const source = program.getSourceFile(file)!
    const found = [
      ...program.getSyntacticDiagnostics(source),
      ...program.getSemanticDiagnostics(source),
    ]
    return found.map(({ start = 0, messageText }) => {
      const at = line + 1 + source.getLineAndCharacterOfPosition(start).line
      return `${page}:${at}: ${ts.flattenDiagnosticMessageText(messageText, '\n')}`
    })
  })
}

/** An augmentation changes types for a whole program, so each such example is compiled alone. */
function errorsIn(examples: Example[]): string[] {
  const augments = ({ code }: Example) => /^\s*declare (module|global)\b/m.test(code)
  const alone = examples.filter(augments).map((example) => [example])
  return [examples.filter((example) => !augments(example)), ...alone].flatMap(compile)
}

test("the manual's examples type-check", { timeout: 300_000 }, () => {
  // These pages show the files of apps that have their own tests.
  const apps = /^guide|(next|react-native|jest-and-vitest)\.md$/
  const docs = readdirSync(resolve(root, 'docs'), { recursive: true, encoding: 'utf8' }).filter(
    (name) => name.endsWith('.md') && !apps.test(name),
  )
  const examples = ['README.md', ...docs.map((name) => `docs/${name}`)].flatMap((page) =>
    examplesOf(page, readFileSync(resolve(root, page), 'utf8')),
  )
  expect(examples.length).toBeGreaterThan(0)
  expect(errorsIn(examples).join('\n')).toBe('')
})

test('a wrong example is reported by page and line', { timeout: 300_000 }, () => {
  const page = [
    ['```sh', 'not TypeScript', '```'],
    ['```ts', 'declare global { const leaked: 1 }', 'const twice = leaked', '```'],
    ['```tsx', 'const twice = <p>{leaked}</p>', '```'],
    ['- In a list:', '  ```ts', "  import { UUID } from 'riptide-react/core'"],
    ['  const twice: number = UUID.ascending()', '  ```'],
  ]
  expect(errorsIn(examplesOf('page.md', page.flat().join('\n')))).toEqual([
    "page.md:9: Cannot find name 'leaked'.",
    "page.md:14: Type 'string' is not assignable to type 'number'.",
  ])
})
