// Bundles what a small app takes from the built package, for size-limit to weigh.
// With --modules, it also prints what each module adds.
import { mkdirSync, writeFileSync } from 'node:fs'
import { SourceMap, type SourceMapping } from 'node:module'
import { join, relative, resolve } from 'node:path'
import { gzipSync } from 'node:zlib'
import { build, type Rolldown } from 'vite'

const root = resolve(import.meta.dirname, '../..')
const outDir = join(root, 'node_modules/.cache/size')
const entry = join(outDir, 'entry.js')
const names = 'RiptideProvider, useQuery, useMutation, useConnectionStatus'

mkdirSync(outDir, { recursive: true })
writeFileSync(entry, `export { ${names} } from '../../../dist/esm/src/index.js'`)
process.env.NODE_ENV = 'production'

const [bundle] = (await build({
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
      onwarn: (warning, warn) => void (warning.code === 'MODULE_LEVEL_DIRECTIVE' || warn(warning)),
      // In one file, so that a lazy import is weighed too.
      output: { entryFileNames: 'app.js', codeSplitting: false, minify: true, comments: false },
    },
  },
})) as [Rolldown.RolldownOutput]

if (bundle.output[0].code.match(/has no option|circuitBreaker:1/)) {
  throw new Error('The warnings of development are in the production bundle.')
}

if (process.argv.includes('--modules')) {
  const [{ code, map }] = bundle.output
  const sources = new SourceMap(JSON.parse(String(map)))
  const parts = new Map<string, string>()
  code.split('\n').forEach((text, line) => {
    for (let column = 0; column < text.length; column++) {
      const { originalSource = '' } = sources.findEntry(line, column) as Partial<SourceMapping>
      const name = relative(root, resolve(outDir, originalSource)).replace('dist/esm/', '')
      parts.set(name, (parts.get(name) ?? '') + text[column])
    }
  })
  const rows = [...parts, ['total', code] as const]
    .sort(([, a], [, b]) => b.length - a.length)
    .map(([name, text]) => [
      name,
      { minified: Buffer.byteLength(text), 'gzipped alone': gzipSync(text, { level: 9 }).length },
    ])
  console.table(Object.fromEntries(rows))
}
