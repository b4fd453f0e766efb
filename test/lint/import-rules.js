// ESLint rules for who may import whom. Every kind of import counts: of types, dynamic, and
// re-exports. (eslint-plugin-import-x skips imports of types when it looks for circles.)
import { readFileSync, statSync } from 'node:fs'
import { dirname, relative, resolve } from 'node:path'
import ts from 'typescript'

const root = resolve(import.meta.dirname, '../..')
const { paths: entryPoints } = JSON.parse(
  readFileSync(resolve(root, 'tsconfig.json'), 'utf8'),
).compilerOptions

const stat = (file) => statSync(file, { throwIfNoEntry: false })

/** The project's own file that an import names, or undefined for a package. */
function locate(specifier, importer, cwd) {
  if (Object.hasOwn(entryPoints, specifier)) return resolve(cwd, entryPoints[specifier][0])
  if (!specifier.startsWith('.')) return undefined
  const given = resolve(dirname(importer), specifier)
  const stem = given.replace(/\.js$/, '')
  const candidates = [`${stem}.ts`, `${stem}.tsx`, given, resolve(given, 'index.ts')]
  return candidates.find((file) => stat(file)?.isFile())
}

/** The module's name in a node that imports or re-exports one. */
function specifierOf(node) {
  if (ts.isImportTypeNode(node)) return node.argument.literal
  if (!ts.isCallExpression(node)) return node.moduleSpecifier
  return node.expression.kind === ts.SyntaxKind.ImportKeyword ? node.arguments[0] : undefined
}

function importsIn(text, importer, cwd) {
  const found = []
  const visit = (node) => {
    const { text: name, end } = specifierOf(node) ?? {}
    const file = name && locate(name, importer, cwd)
    if (file) found.push({ file, pos: end - name.length - 2, byName: !name.startsWith('.') })
    ts.forEachChild(node, visit)
  }
  visit(ts.createSourceFile(importer, text, ts.ScriptTarget.Latest))
  return found
}

/** By file, what it imports. An editor's ESLint lives long, so an entry goes when its file changes. */
const known = new Map()

function importsOf(file, cwd) {
  const { mtimeMs } = stat(file) ?? {}
  if (mtimeMs === undefined) return []
  if (known.get(file)?.mtimeMs !== mtimeMs) {
    known.set(file, { mtimeMs, imports: importsIn(readFileSync(file, 'utf8'), file, cwd) })
  }
  return known.get(file).imports
}

/** The shortest chain of imports from one file to another, if there is one. */
function chain(from, to, cwd) {
  const chains = new Map([[from, [from]]])
  for (const [file, sofar] of chains) {
    if (file === to) return sofar
    for (const { file: next } of importsOf(file, cwd)) {
      if (!chains.has(next)) chains.set(next, [...sofar, next])
    }
  }
}

/** A rule that asks `objection` about each import of a file of the project. */
const rule = (objection) => ({
  meta: { type: 'problem', schema: false },
  create: (context) => ({
    Program() {
      const { cwd, filename, sourceCode, options } = context
      const name = (file) => relative(cwd, file).replaceAll('\\', '/')
      for (const { file, pos, byName } of importsIn(sourceCode.text, filename, cwd)) {
        const back = () => chain(file, filename, cwd)?.map(name)
        const message = objection(
          { from: name(filename), to: name(file), byName, back },
          ...options,
        )
        if (message) context.report({ loc: sourceCode.getLocFromIndex(pos), message })
      }
    },
  }),
})

function circle({ from, back }) {
  const files = back()
  return files && `A circle of imports: ${[from, ...files].join(' -> ')}.`
}

function layers({ from, to, byName }, allowed) {
  // The playground uses the package as an application does.
  if (byName && from.startsWith('playground/')) return undefined
  const layer = Object.keys(allowed).find((prefix) => from.startsWith(prefix))
  if (!layer) return `${from} is in no layer. Give it one in eslint.config.js.`
  if ([layer, ...allowed[layer]].some((prefix) => to.startsWith(prefix))) return undefined
  return `${layer} may not import ${to}. See the layers in docs/internals/architecture.md.`
}

function port({ from, to }, { folder, open }) {
  if (from.startsWith(folder) || !to.startsWith(folder)) return undefined
  if (Object.hasOwn(open, to) && from.startsWith(open[to])) return undefined
  return `${to} is private to ${folder}. Go through its port.`
}

export default { rules: { 'no-circle': rule(circle), layers: rule(layers), port: rule(port) } }
