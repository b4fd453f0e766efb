// Compares the public API with its report, `api.md`. With `--update`, rewrites the report.
import { Extractor, ExtractorConfig } from '@microsoft/api-extractor'
import { execFileSync, spawnSync } from 'node:child_process'
import { mkdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { createRequire } from 'node:module'
import { resolve } from 'node:path'

const root = resolve(import.meta.dirname, '../..')
const report = resolve(import.meta.dirname, 'api.md')
// Not under node_modules: what lies there counts as another package, and is left out.
const work = resolve(root, 'test-results/api')
const manifest = JSON.parse(readFileSync(resolve(root, 'package.json'), 'utf8'))

const HEADING = `# The public API

Each entry point is a namespace here. A type that no namespace lists has no public name, but can be
reached through one that has. \`npm run api -- --update\` writes this file.

`

/** One module that holds every entry point, so that a type which they share is reported once. */
function joinEntryPoints(): string {
  return Object.entries<{ import?: string }>(manifest.exports)
    .filter(([, target]) => target.import)
    .map(([subpath, target]) => {
      const name = `${manifest.name}${subpath.slice(1)}`.replace(/\W/g, '_')
      return `import * as ${name} from '${target.import}'\nexport { ${name} }\n`
    })
    .join('')
}

function extract(): string {
  const entry = resolve(work, 'index.d.ts')
  const tsc = createRequire(import.meta.url).resolve('typescript/bin/tsc')
  const emit = ['-p', 'tsconfig.build.json', '--outDir', resolve(work, 'dist/esm')]
  rmSync(work, { recursive: true, force: true })
  mkdirSync(work, { recursive: true })
  execFileSync(process.execPath, [tsc, ...emit], { cwd: root, stdio: 'inherit' })
  writeFileSync(entry, joinEntryPoints())
  const compilerOptions = {
    target: 'ES2022',
    lib: ['ES2023', 'DOM'],
    module: 'ESNext',
    moduleResolution: 'Bundler',
    types: ['node'],
    strict: true,
  }
  const config = ExtractorConfig.prepare({
    configObjectFullPath: undefined,
    packageJsonFullPath: resolve(root, 'package.json'),
    configObject: {
      projectFolder: root,
      mainEntryPointFilePath: entry,
      newlineKind: 'lf',
      compiler: { overrideTsconfig: { compilerOptions, files: [entry] }, skipLibCheck: true },
      apiReport: {
        enabled: true,
        includeForgottenExports: true,
        reportFileName: 'raw',
        reportFolder: work,
        reportTempFolder: work,
      },
      // A public declaration that names a stripped, internal one fails here.
      messages: { compilerMessageReporting: { default: { logLevel: 'error' } } },
    },
  })
  if (!Extractor.invoke(config, { localBuild: true }).succeeded) process.exit(1)
  const raw = readFileSync(resolve(work, 'raw.api.md'), 'utf8')
  // Whether a member has a comment, or a class a private field, is no part of the API.
  const noise = /^ *(\/\/ (@public.*|\(undocumented\))|#private;)\n/gm
  return HEADING + raw.slice(raw.indexOf('```ts')).replace(noise, '')
}

const current = extract()
if (process.argv.includes('--update')) writeFileSync(report, current)
else if (current !== readFileSync(report, 'utf8')) {
  spawnSync('diff', ['-u', report, '-'], { input: current, stdio: ['pipe', 'inherit', 'inherit'] })
  console.error('The public API has changed. If nothing released breaks: npm run api -- --update')
  process.exit(1)
}
