// Builds the package, and runs each case against that build in a process of its own.
// docs/internals/performance.md has the options, and the method of each case.
import { spawnSync } from 'node:child_process'
import { existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { cpus, type } from 'node:os'
import { join, resolve } from 'node:path'
import { parseArgs } from 'node:util'
import { build } from 'vite'
import { table } from './harness.js'

const CASES =
  'update keys list snapshot pending offline backlog mount server indexes store heap size device devtools'.split(
    ' ',
  )

const root = resolve(import.meta.dirname, '../..')
const readJson = (file: string) => JSON.parse(readFileSync(join(root, file), 'utf8'))

function refuse(problem: string): never {
  console.error(problem)
  console.error(`Usage: npm run bench -- [--dist <build>] [${CASES.join('|')}]...`)
  process.exit(2)
}

function readArguments() {
  const options = { dist: { type: 'string' } } as const
  try {
    return parseArgs({ options, allowPositionals: true })
  } catch (error) {
    refuse((error as Error).message)
  }
}

/** A tsconfig.json under which the cases' imports of the package lead into the build. */
function pointAt(dist: string, scratch: string): string {
  const { paths, ...options } = readJson('tsconfig.json').compilerOptions
  for (const name in paths) paths[name] = [join(dist, paths[name][0].replace(/\.tsx?$/, '.js'))]
  const file = join(scratch, 'tsconfig.json')
  const include = [join(import.meta.dirname, '**/*')]
  writeFileSync(file, JSON.stringify({ compilerOptions: { ...options, paths }, include }))
  return file
}

function machine(): string {
  const packages = [
    'react',
    '@tanstack/react-db',
    'tinybase',
    '@legendapp/state',
    'zustand',
    'immer',
    'ws',
  ].map((name) => `${name} ${readJson(`node_modules/${name}/package.json`).version}`)
  return table(
    ['Hardware', 'Runtime', 'Packages'],
    [
      [
        `${cpus()[0]?.model.trim()}, ${cpus().length} cores`,
        `${type()}, Node ${process.versions.node}`,
        packages.join(', '),
      ],
    ],
  )
}

const { values, positionals } = readArguments()
const unknown = positionals.find((name) => !CASES.includes(name))
if (unknown !== undefined) refuse(`There is no case "${unknown}".`)
if (values.dist && !existsSync(join(values.dist, 'src/index.js'))) {
  refuse(`${values.dist} has no src/index.js. Give a copy of dist/esm.`)
}

// Under node_modules, so that the build finds its dependencies. dist/ may change meanwhile.
const cache = join(root, 'node_modules/.cache')
mkdirSync(cache, { recursive: true })
const scratch = mkdtempSync(join(cache, 'bench-'))
process.on('exit', () => rmSync(scratch, { recursive: true, force: true }))
process.on('SIGINT', () => process.exit(130))
writeFileSync(join(scratch, 'package.json'), '{ "type": "module", "sideEffects": false }')
process.env.NODE_ENV = 'production'
const dist = resolve(values.dist ?? join(scratch, 'esm'))
if (!values.dist) await build({ root, logLevel: 'error', build: { outDir: dist } })

const env = {
  ...process.env,
  BENCH_DIST: dist,
  BENCH_SCRATCH: scratch,
  TSX_TSCONFIG_PATH: pointAt(dist, scratch),
}
const sections: string[] = []
const failed: string[] = []
console.log(machine())

for (const name of positionals.length ? positionals : CASES) {
  console.log(`\n## ${name}\n`)
  const flags = ['--import', 'tsx', '--expose-gc', join(import.meta.dirname, `${name}.ts`)]
  const { status, signal, stdout } = spawnSync(process.execPath, flags, {
    cwd: root,
    env,
    encoding: 'utf8',
    stdio: ['ignore', 'pipe', 'inherit'],
  })
  if (signal === 'SIGINT') process.exit(130)
  const body = stdout.replace(/^#.*$/gm, '').trim()
  console.log(body)
  if (status === 0) sections.push(body)
  else failed.push(name)
}

const verdicts = sections.join('\n').match(/\| (yes|\*\*no\*\*) +\|$/gm) ?? []
const held = verdicts.filter((verdict) => verdict.includes('yes')).length
console.log(`\n${held} of ${verdicts.length} goals hold. Took ${process.uptime().toFixed(0)} s.`)
if (failed.length) {
  console.error(`No figures from: ${failed.join(', ')}. A check failed, or the case threw.`)
  process.exitCode = 1
}
