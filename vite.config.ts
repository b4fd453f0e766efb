import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { isAbsolute, resolve } from 'node:path'
import { defineConfig, type Alias, type Plugin, type UserConfig } from 'vite'
import { mangle } from './build/mangle.js'

const root = import.meta.dirname
const { paths } = JSON.parse(readFileSync(resolve(root, 'tsconfig.json'), 'utf8'))
  .compilerOptions as { paths: Record<string, [string]> }

/** Points each of the package's entry points at its source, for tests and the playground. */
export const alias: Alias[] = Object.entries(paths).map(([name, [file]]) => ({
  find: new RegExp(`^${name}$`),
  replacement: resolve(root, file),
}))

/** Points React at version 18, which is installed under test/react-18. */
export const react18Alias: Alias = {
  find: /^react(-dom)?(?=$|\/)/,
  replacement: resolve(root, 'test/react-18/node_modules/react$1'),
}

const CLI = 'src/node/cli'
/** No module imports these: the `browser` field of package.json names them. */
const BROWSER_ONLY = ['src/connection/node-socket.browser', 'src/sync/dialects/load-elixir.browser']
const REACT_FILE = /^(src\/(react\/|testing\/index\.js)|devtools\/)/

/** Starts the React files with 'use client', if they lack it. No line moves, so the maps hold. */
const firstLines: Plugin = {
  name: 'first-lines',
  renderChunk(code, { fileName }) {
    const marked = /^["']use client/m.test(code)
    if (REACT_FILE.test(fileName) && !marked) return { code: `"use client";${code}`, map: null }
  },
}

/** Gives dist/cjs the declarations of dist/esm, under a package.json that makes both CommonJS. */
const commonJsScope: Plugin = {
  name: 'commonjs-scope',
  generateBundle() {
    const emit = (fileName: string, source: string): string =>
      this.emitFile({ type: 'asset', fileName, source })
    // Metro looks for `react-native` in the package.json that is nearest to the importing file.
    const scope = { type: 'commonjs', sideEffects: false, 'react-native': { ws: false } }
    emit('package.json', JSON.stringify(scope))
    const esm = resolve(root, 'dist/esm')
    for (const file of readdirSync(esm, { recursive: true, encoding: 'utf8' })) {
      if (file.endsWith('.d.ts')) emit(file, readFileSync(resolve(esm, file), 'utf8'))
    }
  },
}

/** Has no CommonJS build, and not every `require` loads an ES module. So dist/cjs holds a copy. */
const ESM_ONLY = 'fractional-indexing'

/** One output file for each source file, so that entry points share modules and tree-shake. */
function library(cjs: boolean): UserConfig {
  const sources = [
    ...Object.values(paths).flat(),
    ...(cjs ? [] : [CLI, ...BROWSER_ONLY].map((name) => `${name}.ts`)),
  ]
  const entry = Object.fromEntries(
    sources
      .filter((file) => existsSync(resolve(root, file)))
      .map((file) => [file.replace(/^\.\/|\.tsx?$/g, ''), resolve(root, file)]),
  )
  // A package manager may leave out, or clear, a folder named node_modules.
  const fileName = (_: string, name: string): string =>
    `${name.replace(/^.*node_modules/, 'vendor')}.js`
  const isOurs = (id: string): boolean =>
    id.startsWith('.') || isAbsolute(id) || Object.hasOwn(paths, id)
  return {
    plugins: [mangle(root), firstLines, cjs && commonJsScope],
    // Whatever NODE_ENV the installing machine has: React's production build has no jsxDEV.
    oxc: { jsx: { development: false } },
    // A bundler may answer require('reconnecting-websocket') with its ES module; this takes both.
    legacy: { inconsistentCjsInterop: true },
    build: {
      outDir: cjs ? 'dist/cjs' : 'dist/esm',
      target: 'es2022',
      minify: false,
      // They lead from the shortened names back to the source.
      sourcemap: !cjs,
      reportCompressedSize: false,
      lib: { entry, formats: [cjs ? 'cjs' : 'es'], fileName },
      rolldownOptions: {
        external: (id) => !isOurs(id) && !(cjs && id === ESM_ONLY),
        // Finding the internal names takes the compiler a few seconds.
        checks: { bundlerTimings: false },
        // A directive does survive here, since no modules are joined.
        onwarn: (log, warn) => void (log.code === 'MODULE_LEVEL_DIRECTIVE' || warn(log)),
        output: {
          preserveModules: true,
          preserveModulesRoot: root,
          exports: 'named',
          strict: cjs,
          // Jest runs CommonJS without import().
          dynamicImportInCjs: false,
        },
      },
    },
  }
}

export default defineConfig(({ mode }) => ({ ...library(mode === 'cjs'), resolve: { alias } }))
