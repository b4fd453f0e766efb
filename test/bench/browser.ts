// Bundles a page against the build under test, as an app would, and opens it in Chromium.
import assert from 'node:assert'
import { once } from 'node:events'
import { readFileSync } from 'node:fs'
import { createServer } from 'node:http'
import type { AddressInfo } from 'node:net'
import { chromium, type Page } from '@playwright/test'
import { build, type Rolldown } from 'vite'
import playwright from '../../playwright.config.js'
import { dist } from './harness.js'

/** One file of an entry module and all that it imports. */
export async function bundle(
  entry: string,
  {
    external,
    minify = true,
    mode = 'production',
  }: { external?: RegExp; minify?: boolean; mode?: string } = {},
): Promise<string> {
  dist()
  const { paths } = JSON.parse(readFileSync(process.env.TSX_TSCONFIG_PATH!, 'utf8')).compilerOptions
  const alias = Object.keys(paths).map((name) => ({
    find: new RegExp(`^${name}$`),
    replacement: paths[name][0],
  }))
  const [{ output }] = (await build({
    configFile: false,
    logLevel: 'error',
    resolve: { alias },
    define: { 'process.env.NODE_ENV': JSON.stringify(mode) },
    oxc: { jsx: { runtime: 'automatic', development: false } },
    build: {
      write: false,
      minify,
      lib: { entry, formats: ['es'] },
      rolldownOptions: { external, output: { codeSplitting: false, minify, comments: false } },
    },
  })) as [Rolldown.RolldownOutput]
  return output[0].code
}

/** Serves an empty page, and a script as /page.js. */
export async function servePage(script: string) {
  const server = createServer(({ url }, response) => {
    const isScript = url === '/page.js'
    response.writeHead(200, {
      'Content-Type': `text/${isScript ? 'javascript' : 'html'}; charset=utf-8`,
      // Isolation makes the clock tick every 5 µs, not every 100.
      'Cross-Origin-Opener-Policy': 'same-origin',
      'Cross-Origin-Embedder-Policy': 'require-corp',
    })
    response.end(isScript ? script : '<!doctype html><div id="root"></div>')
  })
  await once(server.listen(0, '127.0.0.1').unref(), 'listening')
  const url = `http://127.0.0.1:${(server.address() as AddressInfo).port}/`
  return { url, close: () => void server.close() }
}

/** Makes the script's exports `window.bench`. */
export const LOAD = `import('/page.js').then((bench) => void (window.bench = bench))`

/** Opens the page in a process of its own. The entry's exports are `window.bench` there. */
export type Open = () => Promise<Page>

/** Runs `work` with a browser that serves `entry`. An error in any page fails the run. */
export async function withBrowser<Result>(
  entry: string,
  work: (open: Open, version: string) => Promise<Result>,
): Promise<Result> {
  const site = await servePage(await bundle(entry))
  const browser = await chromium.launch(playwright.use!.launchOptions)
  const errors: string[] = []
  const open: Open = async () => {
    const page = await browser.newPage()
    page.on('pageerror', (error) => errors.push(error.message))
    page.on('console', (message) => message.type() === 'error' && errors.push(message.text()))
    await page.goto(site.url)
    await page.evaluate(LOAD)
    assert(await page.evaluate('crossOriginIsolated'), 'The page is not isolated.')
    return page
  }
  try {
    const result = await work(open, `Chromium ${browser.version().split('.')[0]}`)
    assert.deepEqual(errors, [])
    return result
  } finally {
    await browser.close()
    site.close()
  }
}

/** Calls one of the page's exports. */
export const call = <Result>(page: Page, name: string, ...input: unknown[]): Promise<Result> =>
  page.evaluate(`bench.${name}(...${JSON.stringify(input)})`)
