// Bundles what a small app takes from the built package, for size-limit to weigh.
// With --modules, it also prints what each module adds to the first download.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs'
import { SourceMap, type SourceMapping } from 'node:module'
import { join, relative, resolve, sep } from 'node:path'
import { gzipSync } from 'node:zlib'
import { build, type Rolldown } from 'vite'

const root = resolve(import.meta.dirname, '../..')
const outDir = join(root, 'node_modules/.cache/size')
const entry = join(outDir, 'entry.js')
const names = 'RiptideProvider, useQuery, useMutation, useConnectionStatus'

rmSync(outDir, { recursive: true, force: true })
mkdirSync(outDir, { recursive: true })
writeFileSync(entry, `export { ${names} } from '../../../dist/esm/src/index.js'`)
process.env.NODE_ENV = 'production'

/** The app's own chunk, and those that it loads with import(). */
async function bundle(file: string, codeSplitting: boolean) {
  const [{ output }] = (await build({
    root,
    configFile: false,
    logLevel: 'warn',
    define: { 'process.env.NODE_ENV': '"production"' },
    build: {
      // An app build would add Vite's own preloader to the weight.
      lib: { entry, formats: ['es'] },
      outDir,
      emptyOutDir: false,
      sourcemap: 'hidden',
      rolldownOptions: {
        external: /^react($|\/)/,
        // As in an app, where a later chunk takes what it shares from the first.
        preserveEntrySignatures: 'allow-extension',
        onwarn: (warning, warn) =>
          void (warning.code === 'MODULE_LEVEL_DIRECTIVE' || warn(warning)),
        output: { entryFileNames: file, codeSplitting, minify: true, comments: false },
      },
    },
  })) as [Rolldown.RolldownOutput]
  return output.filter((one) => one.type === 'chunk')
}

const weigh = (code: string) => ({
  minified: Buffer.byteLength(code),
  gzipped: gzipSync(code, { level: 9 }).length,
})

const [app, ...later] = await bundle('app.js', true)
const [whole] = await bundle('whole.js', false)

if (app.imports.some((name) => !/^react($|\/)/.test(name))) {
  throw new Error(`The first download has more than the file that is weighed: ${app.imports}`)
}
if (whole.code.match(/has no option|circuitBreaker:1|Wrap the app/)) {
  throw new Error('The warnings of development are in the production bundle.')
}

if (process.argv.includes('--modules')) {
  const sources = new SourceMap(JSON.parse(String(app.map)))
  const characters = app.code.split('\n').flatMap((text, line) =>
    `${text}\n`.split('').map((character, column) => {
      const { originalSource = '' } = sources.findEntry(line, column) as Partial<SourceMapping>
      const file = relative(root, resolve(outDir, originalSource)).replace('dist/esm/', '')
      return { character, file, folder: file.split(sep, 2).join(sep) }
    }),
  )
  const total = weigh(app.code)
  console.log('What the first download would lose with each part:')
  for (const by of ['file', 'folder'] as const) {
    const rows = [...new Set(characters.map((one) => one[by]))].map((part) => {
      const others = characters.filter((one) => one[by] !== part)
      const rest = weigh(others.map(({ character }) => character).join(''))
      return {
        part,
        minified: total.minified - rest.minified,
        gzipped: total.gzipped - rest.gzipped,
      }
    })
    console.table(rows.sort((a, b) => b.gzipped - a.gzipped))
  }
}

const sourceOf = ({ facadeModuleId, moduleIds }: Rolldown.OutputChunk) =>
  relative(root, facadeModuleId ?? moduleIds.at(-1)!).replace('dist/esm/', '')

console.table({
  'First download': weigh(app.code),
  ...Object.fromEntries(later.map((chunk) => [`Later: ${sourceOf(chunk)}`, weigh(chunk.code)])),
  'All in one file': weigh(whole.code),
})
