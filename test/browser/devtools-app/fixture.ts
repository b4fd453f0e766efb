// Gives each spec the app, a server of its own on a real socket, and handles on the panel.
import { test as base, expect, type Page } from '@playwright/test'
import { RiptideError, type RiptideClient } from '../../../src/core.js'
import { listen } from '../../../src/node/index.js'
import { createServer } from '../../../src/server/index.js'
import { react18Alias } from '../../../vite.config.js'
import { recordedRules } from '../../support/elixir-rules.js'
import { createElixirServer } from '../../support/elixir-server.js'
import { listenElixir } from '../../support/elixir-socket.js'
import { startViteApp } from '../../support/vite-app.js'

declare global {
  const client: RiptideClient
  const second: RiptideClient
  const errors: string[]
  const reactVersion: string
  const riptide: typeof import('../../../src/index.js')
  function hideLog(): void
  function render(props: object | null): void
}

export const BACKENDS = ['reference', 'elixir-memory'] as const

const data = () => ({
  project: { name: 'Launch' },
  tasks: {
    t1: { title: 'Write the notes', done: false },
    t2: { title: 'Tag the release', done: false },
  },
})

const handlers = {
  enter({ word }) {
    if (word === 'open-sesame') return { ticket: 'ticket-4711' }
    throw new RiptideError('refused', 'Wrong word.', { body: `wrong word ${word}` })
  },
  echo: (body) => body,
  'account.login': () => 'ticket-0815',
}

/** A server with the recording's rules: `locked` cannot be written, nor `secrets` read. */
async function serve(backend: string) {
  if (backend !== 'reference') {
    const server = createElixirServer({ data: data(), handlers })
    return { ...(await listenElixir(server)), read: server.read, write: server.write }
  }
  const server = createServer({
    data: data(),
    handlers,
    interceptors: recordedRules as never,
    indexes: [{ path: ['scores'], orderBy: 'points' }],
  })
  const { url, close } = await listen(server, { port: 0 })
  return {
    url,
    close: () => close().then(() => server.close()),
    read: server.get,
    write: server.mutation,
  }
}

/** The parts of the panel, found as a user of a screen reader would. */
export function handles(page: Page) {
  const panel = page.getByRole('complementary', { name: 'Riptide devtools' })
  const options = (name: string) => panel.getByRole('listbox', { name }).getByRole('option')
  const node = (key: string) =>
    panel
      .getByRole('treeitem')
      .filter({ has: page.locator('.key').getByText(key, { exact: true }) })
  return {
    panel,
    launcher: page.getByRole('button', { name: 'Open Riptide devtools' }),
    tab: (name: string) => panel.getByRole('tab', { name }),
    button: (name: string) => panel.getByRole('button', { name, exact: true }),
    region: (name: string) => panel.getByRole('region', { name, exact: true }),
    choose: (name: string, label: string) =>
      panel.getByRole('combobox', { name, exact: true }).selectOption({ label }),
    entries: options('Timeline'),
    queries: options('Queries'),
    frames: options('Frames'),
    nodes: panel.getByRole('treeitem'),
    /** The tree's line for a key. */
    node,
    /** Opens branches of the tree. */
    async expand(...keys: string[]) {
      for (const key of keys) {
        await node(key).locator('.twisty').click()
        await patient(node(key)).toHaveAttribute('aria-expanded', 'true')
      }
    },
    value: panel.getByRole('textbox', { name: 'Value', exact: true }),
    why: panel.getByRole('region', { name: 'Why is this on my screen?' }),
  }
}

interface Fixtures {
  backend: string
  server: Awaited<ReturnType<typeof serve>>
  ui: ReturnType<typeof handles>
  /** Loads the app. */
  visit(settings?: Record<string, string>): Promise<void>
  /** Loads the app, waits for its data, and opens the panel on a tab. */
  open(tab: string, settings?: Record<string, string>): Promise<void>
}

export const test = base.extend<Fixtures, { site: string }>({
  site: [
    // eslint-disable-next-line no-empty-pattern -- Playwright reads the pattern
    async ({}, provide, { project }) => {
      const resolve = { alias: project.name === 'react-18' ? [react18Alias] : [] }
      const { url, close } = await startViteApp('test/browser/devtools-app', { resolve })
      await provide(url)
      await close()
    },
    { scope: 'worker' },
  ],
  backend: ['reference', { option: true }],
  async server({ backend }, provide) {
    const server = await serve(backend)
    await provide(server)
    await server.close()
  },
  ui: ({ page }, provide) => provide(handles(page)),
  async visit({ page, site, server }, provide) {
    const faults: string[] = []
    page.on('pageerror', (error) => faults.push(error.message))
    page.on('console', (message) => message.type() === 'error' && faults.push(message.text()))
    await provide(async (settings) => {
      await page.goto(`${site}?${new URLSearchParams({ socket: server.url, ...settings })}`)
    })
    await page.close()
    expect(faults).toEqual([])
  },
  async open({ page, visit, ui }, provide) {
    await provide(async (tab, settings) => {
      await visit(settings)
      await patient(page.getByLabel('Tag the release')).toBeVisible()
      await ui.launcher.click()
      await ui.tab(tab).click()
    })
  },
})

/** The first load has Vite compile everything, perhaps on a busy machine. */
const patient = expect.configure({ timeout: 30_000 })

export { patient as expect }
