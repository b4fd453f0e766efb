// An app's minifier cannot shorten a property's name, since it does not know who else uses it.
import { createHash } from 'node:crypto'
import { mkdirSync, readdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join, relative } from 'node:path'
import { transform } from 'esbuild'
import type { Plugin } from 'vite'

/** No browser downloads these to run an app. Their own names stay, for the sake of stack traces. */
const UNWEIGHED = /^(src[\\/](server|node|testing)|devtools)[\\/]/

/** The most frequent in code first, which gzip takes best. */
const LETTERS = 'etnrisaoclufdhpmgvybwkxjqzETNRISAOCLUFDHPMGVYBWKXJQZ'

const spell = (n: number): string =>
  LETTERS[n % LETTERS.length] +
  (n < LETTERS.length ? '' : spell(Math.floor(n / LETTERS.length) - 1))

/** Gives the name in the build for each internal name of the project in `root`. */
export async function shortNames(root: string): Promise<Record<string, string>> {
  // Not at the top: every run of Vitest loads this file.
  const { default: ts } = await import('typescript')
  const { publicNames } = await import('./public-names.js')
  const { internalNames } = await import('./internal-names.js')

  const { config } = ts.readConfigFile(join(root, 'tsconfig.build.json'), ts.sys.readFile)
  const { fileNames, options } = ts.parseJsonConfigFileContent(config, ts.sys, root)
  const program = ts.createProgram(fileNames, options)
  const entries = Object.values(options.paths!).map(([file]) => join(root, file!))
  const { visible, hidden } = publicNames(program, entries)
  const isWeighed = (file: string): boolean => !UNWEIGHED.test(relative(root, file))
  const { internal, taken } = internalNames(program, visible, isWeighed)

  let count = 0
  function shorten(name: string): string {
    // A user's subclass may well have a field named `a`.
    const short = (hidden.has(name) ? '$' : '') + spell(count++)
    return taken.has(short) ? shorten(name) : short
  }
  return Object.fromEntries(internal.map((name) => [name, shorten(name)]))
}

/** The compiler takes seconds, and CI builds the same sources many times. */
async function cachedNames(root: string): Promise<Record<string, string>> {
  const sources = ['src', 'devtools', 'build'].flatMap((folder) =>
    readdirSync(join(root, folder), { recursive: true, encoding: 'utf8' })
      .filter((file) => /\.tsx?$/.test(file))
      .map((file) => join(folder, file)),
  )
  const hash = createHash('sha256')
  for (const file of [...sources, 'tsconfig.json', 'tsconfig.build.json', 'package-lock.json']) {
    hash.update(file).update(readFileSync(join(root, file)))
  }
  const cache = join(root, `node_modules/.cache/mangle/${hash.digest('hex')}.json`)
  try {
    return JSON.parse(readFileSync(cache, 'utf8'))
  } catch {
    const names = await shortNames(root)
    mkdirSync(dirname(cache), { recursive: true })
    writeFileSync(cache, JSON.stringify(names))
    return names
  }
}

/** Shortens the internal names, alike in every module and in both formats. */
export function mangle(root: string): Plugin {
  let mangleCache: Record<string, string>
  let mangleProps: RegExp
  return {
    name: 'mangle',
    async buildStart() {
      mangleCache = await cachedNames(root)
      mangleProps = new RegExp(`^(${Object.keys(mangleCache).join('|')})$`)
    },
    transform: {
      filter: { id: /\.tsx?$/ },
      // Vite's own minifier would drop the comments that an app's bundler reads.
      handler: (code, sourcefile) =>
        transform(code, { mangleProps, mangleCache, sourcefile, sourcemap: true, charset: 'utf8' }),
    },
  }
}
