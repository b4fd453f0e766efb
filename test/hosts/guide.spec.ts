// Follows the guide in Vite's own template, and uses the app after each chapter.
import { spawn } from 'node:child_process'
import { generateKeyPairSync, sign } from 'node:crypto'
import { once } from 'node:events'
import { cpSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { test as base, expect, type Page } from '@playwright/test'
import { preview } from 'vite'
import { createClient } from '../../src/core.js'
import { run } from '../package/consumer.js'
import { GUIDE, writeChapter } from './chapter.js'
import { installApp } from './install.js'

const readManifest = (folder) => JSON.parse(readFileSync(join(folder, 'package.json'), 'utf8'))

const app = installApp('guide', async (folder) => {
  const template = join(folder, 'node_modules/create-vite/template-react-ts')
  cpSync(template, folder, { recursive: true, filter: (file) => basename(file) !== 'package.json' })
  const manifest = { ...readManifest(folder), scripts: readManifest(template).scripts }
  writeFileSync(join(folder, 'package.json'), JSON.stringify(manifest))
  // The template checks only src/ and its own config.
  const all = { extends: './tsconfig.app.json', include: ['src', 'server', 'test', '*.config.ts'] }
  const compilerOptions = { types: ['node', 'vite/client'] }
  writeFileSync(join(folder, 'tsconfig.all.json'), JSON.stringify({ ...all, compilerOptions }))
  // A folder that was kept holds the last run's later chapters.
  for (const name of readdirSync(folder).filter((name) => /^(server|test|data\.db.*)$/.test(name)))
    rmSync(join(folder, name), { recursive: true })
  for (const name of readdirSync(join(folder, 'src')))
    rmSync(join(folder, 'src', name), { recursive: true })
})

const followed: string[] = []

/** Writes a chapter's files and runs its commands. Gives the one that keeps running, if any. */
async function follow(page: string) {
  followed.push(page)
  let server: string | undefined
  for (const command of writeChapter(page, app.folder)) {
    if (/^(npm create vite|cd |npm install \.\.\/)/.test(command)) continue
    if (/^(npm run dev|npx riptide-react serve)/.test(command)) server = command
    else if (command.startsWith('npm install ')) expectInstalled(command)
    else await run(app.folder, 'sh', '-c', command)
  }
  await run(app.folder, 'npx', 'tsc', '-p', 'tsconfig.all.json')
  return server
}

/** The lock file has installed what the guide asks for. */
function expectInstalled(command: string) {
  const { dependencies, devDependencies } = readManifest(app.folder)
  const names = command.split(' ').slice(command.includes(' -D ') ? 3 : 2)
  expect(Object.keys({ ...dependencies, ...devDependencies })).toEqual(
    expect.arrayContaining(names.map((name) => name.replace(/@\d+$/, ''))),
  )
}

const test = base.extend({
  /** Starts a server for the length of the test. Gives the address that it prints. */
  // eslint-disable-next-line no-empty-pattern -- Playwright reads the pattern
  start: async ({}, provide, info) => {
    const stops = []
    await provide(async (command = 'npm run dev', env = {}) => {
      const flags = command === 'npm run dev' ? '-- --host 127.0.0.1 --port 0' : '--port 0'
      const child = spawn(`${command} ${flags}`, {
        cwd: app.folder,
        // A build by an earlier spec of this worker has set NODE_ENV.
        env: { ...process.env, NODE_ENV: undefined, FORCE_COLOR: '0', NO_COLOR: '1', ...env },
        shell: true,
        detached: true,
      })
      const closed = once(child, 'close')
      let output = ''
      for (const stream of [child.stdout, child.stderr])
        stream.on('data', (text) => (output += text))
      // A Vite that is killed leaves its lock behind, and the next one may refuse to start.
      const stop = async (signal = 'SIGTERM') => {
        if (child.exitCode === null && !child.signalCode) process.kill(-child.pid, signal)
        await closed
        await info.attach(command, { body: output })
      }
      stops.push(stop)
      const address = /(?<=Local: +|listening on )\S+(?=\s)/
      await expect.poll(() => output).toMatch(address)
      return { url: address.exec(output)[0], stop }
    })
    await Promise.all(stops.map((stop) => stop()))
  },
  /** Opens a window with a storage of its own. An uncaught error in it fails the test. */
  open: async ({ browser }, provide) => {
    const contexts = []
    const errors = []
    await provide(async (url, before?: (page: Page) => unknown) => {
      contexts.push(await browser.newContext())
      const page = await contexts.at(-1).newPage()
      page.on('pageerror', (error) => errors.push(error.message))
      await before?.(page)
      await page.goto(url)
      return page
    })
    await Promise.all(contexts.map((context) => context.close()))
    expect(errors).toEqual([])
  },
})

test.describe.configure({ mode: 'serial' })

const socketOf = (url: string) => `${url.replace('http', 'ws')}socket`
const row = (page: Page, text: string) => page.getByRole('listitem').filter({ hasText: text })
const shows = (page: Page, ...texts: string[]) =>
  expect(page.locator('main label')).toHaveText(texts)

async function enter(page: Page, placeholder: string, text: string) {
  await page.getByPlaceholder(placeholder).fill(text)
  await page.keyboard.press('Enter')
}

async function add(page: Page, text: string) {
  await enter(page, 'New task', text)
  await expect(page.getByPlaceholder('New task')).toBeEmpty()
}

test('1: one window follows the other', async ({ start, open }) => {
  const { url } = await start(await follow('1-start.md'))
  const [first, second] = [await open(url), await open(url)]
  await first.getByPlaceholder('Name this list').pressSequentially('Errands')
  await expect(second.getByPlaceholder('Name this list')).toHaveValue('Errands')
  await expect(first.getByRole('button', { name: 'Open Riptide devtools' })).toBeVisible()
})

test('2: tasks are added, ticked and deleted', async ({ start, open }) => {
  const { url } = await start(await follow('2-data.md'))
  const [first, second] = [await open(url), await open(url)]
  await add(first, 'Buy milk')
  await add(first, 'Call Bo')
  await row(second, 'Buy milk').getByRole('checkbox').check()
  await row(second, 'Call Bo').getByRole('button', { name: 'Delete' }).click()
  await shows(first, 'Buy milk')
  await expect(first.getByRole('checkbox')).toBeChecked()
})

test('3: the list is filtered, sorted and cut', async ({ start, open }) => {
  const { url } = await start(await follow('3-lists.md'))
  const [first, second] = [await open(url), await open(url)]
  const names = [...'ABCDEFGHIJKL'].map((letter) => `Task ${letter}`)
  for (const name of names) await add(first, name)
  names.reverse()
  await shows(second, ...names.slice(0, 10))
  await row(first, 'Task L').getByRole('checkbox').click()
  await shows(second, ...names.slice(1, 11))
  await expect(second.getByRole('heading')).toHaveText('11 open')

  // A window that opens now is sent only the rows that it shows.
  let received = ''
  const third = await open(url, (page) =>
    page.on('websocket', (socket) =>
      socket.on('framereceived', ({ payload }) => (received += payload)),
    ),
  )
  await shows(third, ...names.slice(1, 11))
  expect(received).toContain('Task K')
  expect(received).not.toContain('Task L')

  await second.getByRole('button', { name: 'More' }).click()
  await shows(second, ...names.slice(1))
  await second.getByRole('button', { name: 'Show done' }).click()
  await shows(second, 'Task L')
})

test('4: each user has a private list, and a rule refuses', async ({ start, open }) => {
  const { url } = await start(await follow('4-login.md'))
  const [ann, bo] = [await open(url), await open(url)]
  await enter(ann, 'Your name', 'ann')
  await enter(bo, 'Your name', 'bo')
  await add(ann, 'Buy milk')
  await add(bo, 'Call Ann')
  await add(ann, 'x'.repeat(81))
  await expect(ann.getByRole('alert')).toHaveText('Keep a task to 80 characters.')
  await shows(ann, 'Buy milk')
  await shows(bo, 'Call Ann')
  await add(bo, 'Walk')
  await row(bo, 'Walk').getByRole('checkbox').click()
  await bo.getByRole('button', { name: 'Show done' }).click()
  await shows(bo, 'Walk')
  await bo.getByRole('button', { name: 'Clear' }).click()
  await shows(bo)
  await bo.getByRole('button', { name: 'Show open' }).click()
  await shows(bo, 'Call Ann')

  const guest = createClient({ url: socketOf(url), onError() {} })
  const attempts = await Promise.allSettled([
    guest.fetch(['users']),
    guest.remove(['users']),
    guest.set(['other'], 1),
  ])
  guest.close()
  expect(attempts.map(({ reason }) => reason?.code)).toEqual(['refused', 'refused', 'refused'])
})

test('5: a task outlasts an offline reload, and a logout clears it', async ({ start, open }) => {
  const { url } = await start(await follow('5-offline.md'))
  let online = true
  const page = await open(url, (page) =>
    page.routeWebSocket('**/socket', (socket) =>
      online ? socket.connectToServer() : socket.close(),
    ),
  )
  const stored = () =>
    page.evaluate(
      () =>
        new Promise((resolve) => {
          indexedDB.open('riptide:tasks').onsuccess = ({ target: { result: db } }) => {
            const all = db.transaction('entries').objectStore('entries').getAll()
            all.onsuccess = () => resolve(all.result.join())
            db.close()
          }
        }),
    )
  await enter(page, 'Your name', 'ann')
  await add(page, 'Buy milk')
  await expect(row(page, 'Buy milk')).toHaveCSS('opacity', '1')
  await expect.poll(stored).toMatch(/"log"/)
  online = false
  await page.reload()
  await add(page, 'Call Bo')
  await expect.poll(stored).toContain('Call Bo')
  await page.reload()
  await shows(page, 'Call Bo', 'Buy milk')
  await expect(page.getByRole('status')).toHaveText('Offline, 1 waiting')
  await expect(row(page, 'Call Bo')).toHaveCSS('opacity', '0.5')
  await page.getByRole('button', { name: 'Show done' }).click()
  await expect(page.getByRole('heading')).toHaveText('Loading…')
  await page.getByRole('button', { name: 'Show open' }).click()

  online = true
  const other = await open(url)
  await enter(other, 'Your name', 'ann')
  await shows(other, 'Call Bo', 'Buy milk')
  await expect(row(page, 'Call Bo')).toHaveCSS('opacity', '1')
  await page.getByRole('button', { name: 'Log out' }).click()
  await expect(page.getByPlaceholder('Your name')).toBeVisible()
  expect(await stored()).not.toContain('Buy milk')
})

test("6: the app's own tests pass", async () => {
  await follow('6-tests.md')
  expect(await run(app.folder, 'npx', 'vitest', 'list')).toContain('test/app.test.tsx')
})

test('7: the build checks tokens, and its data outlasts a kill', async ({ start, open }) => {
  const { publicKey, privateKey } = generateKeyPairSync('rsa', { modulusLength: 2048 })
  const env = { PUBLIC_KEY: publicKey.export({ type: 'spki', format: 'pem' }) }
  const claims = [{ alg: 'RS256' }, { sub: 'ann', aud: 'tasks', exp: Date.now() / 1000 + 3600 }]
    .map((part) => Buffer.from(JSON.stringify(part)).toString('base64url'))
    .join('.')
  const token = `${claims}.${sign('sha256', Buffer.from(claims), privateKey).toString('base64url')}`
  const command = await follow('7-deploy.md')

  async function visit(token: string, check: (page: Page) => Promise<unknown>) {
    const server = await start(command, env)
    const proxy = { '/socket': { target: new URL(server.url).origin, ws: true } }
    const site = await preview({
      root: app.folder,
      configFile: false,
      logLevel: 'silent',
      preview: { host: '127.0.0.1', port: 0, proxy },
    })
    const logIn = (token) => Object.assign(localStorage, { user: 'ann', token })
    const page = await open(site.resolvedUrls.local[0], (page) => page.addInitScript(logIn, token))
    await check(page).finally(() => server.stop('SIGKILL').then(() => site.close()))
  }

  await visit('ann', (page) => expect(page.getByText('Please log in again.')).toBeVisible())
  await visit(token, async (page) => {
    await add(page, 'Buy milk')
    await expect(row(page, 'Buy milk')).toHaveCSS('opacity', '1')
    await expect(page.getByRole('button', { name: 'Open Riptide devtools' })).toHaveCount(0)
  })
  await visit(token, (page) => shows(page, 'Buy milk'))
})

test('no chapter is left out', () => {
  expect(followed).toEqual(readdirSync(GUIDE).filter((name) => name !== 'README.md'))
})
