// The page of the devtools benchmark. It works the panel through plain DOM calls, since a test
// driver's own queries would run on the thread that is measured.
import { createRoot } from 'react-dom/client'
import { createClient } from 'riptide-react'
import { RiptideDevtools } from 'riptide-react/devtools/production'

const root = createRoot(document.getElementById('root')!)
const sleep = (ms: number) => new Promise((resolve) => setTimeout(resolve, ms))
const shadow = () => document.querySelector('riptide-devtools')?.shadowRoot
let client: ReturnType<typeof createClient>
let changes = 0

export const errors: string[] = []
addEventListener('error', ({ message }) => errors.push(message))

async function find(selector: string, text = ''): Promise<HTMLElement> {
  for (const deadline = Date.now() + 60_000; Date.now() < deadline; await sleep(20)) {
    const all = [...(shadow()?.querySelectorAll<HTMLElement>(selector) ?? [])]
    const found = all.find((element) => element.textContent!.includes(text))
    if (found) return found
  }
  throw new Error(`The panel has no ${selector} with "${text}".`)
}

async function click(selector: string, text?: string) {
  ;(await find(selector, text)).click()
  await sleep(0)
}

async function type(selector: string, value: string) {
  const input = await find(selector)
  Object.getOwnPropertyDescriptor(HTMLInputElement.prototype, 'value')!.set!.call(input, value)
  input.dispatchEvent(new Event('input', { bubbles: true }))
  await sleep(0)
}

/** The milliseconds from each click on a tab until its content was in the page. */
export const tabWaits: number[] = []

async function showTab(name: string) {
  const [tab, content] = [await find('[role=tab]', name), await find('[role=tabpanel]')]
  const began = performance.now()
  await new Promise<void>((resolve) => {
    new MutationObserver((_, observer) => resolve(observer.disconnect())).observe(content, {
      attributeFilter: ['aria-labelledby'],
    })
    tab.click()
  })
  tabWaits.push(performance.now() - began)
  await sleep(0)
}

/** Jumps through the list, and selects a row at each stop. */
async function browse(label: string) {
  const list = await find(`.scroller[aria-label=${label}]`)
  for (const share of [0.2, 0.9, 0.5, 1, 0]) {
    list.scrollTop = list.scrollHeight * share
    await sleep(100)
    await click(`.scroller[aria-label=${label}] .row:nth-child(4)`)
    await sleep(100)
  }
}

/** Taps the down arrow in a list, and then holds it: 30 repeats a second. */
async function arrowDown(label: string) {
  const list = await find(`.scroller[aria-label=${label}]`)
  for (let press = 0; press < 25; press++) {
    const repeat = press >= 5
    const key = { key: 'ArrowDown', repeat, bubbles: true, cancelable: true }
    list.dispatchEvent(new KeyboardEvent('keydown', key))
    await sleep(repeat ? 33 : 120)
  }
}

/** Filters a list, waits until a row holds a text, and takes the filter away. */
async function filter(text: string) {
  await type('[type=search]', text)
  await sleep(200)
  await find('.scroller:not([role=list]) .row:first-child', text)
  await type('[type=search]', '')
  await sleep(100)
}

export async function load(url: string, watched: string[], devtools: boolean) {
  client = createClient({ url })
  if (devtools) {
    root.render(<RiptideDevtools client={client} />)
    await find('.launcher')
  }
  await new Promise<void>((resolve) => client.watch(['rows'], () => resolve(void changes++)))
  for (const id of watched) client.watch(['rows', id], () => {})
  await sleep(200)
}

/** Writes to the watched rows. After a stall it catches up in small bursts, as an app would. */
export function startWriting(perSecond: number, watched: string[]) {
  const began = performance.now()
  let written = 0
  setInterval(() => {
    const due = Math.min(((performance.now() - began) * perSecond) / 1000, written + 20)
    for (; written < due; written++) {
      void client.merge(['rows', watched[(written * 7) % watched.length], 'count'], written)
    }
  }, 5)
}

/** How often the rows have changed. */
export const changed = () => changes

export const steps = {
  async 'Open the panel'() {
    await click('.launcher')
    await find('.row', 'snapshot')
  },
  async 'Select the snapshot of all rows'() {
    await click('.row', 'snapshot')
    await find('.json', 'title')
    await sleep(100)
  },
  async 'Mutations: scroll, select, filter'() {
    await browse('Timeline')
    await arrowDown('Timeline')
    await filter('rows/row-00')
  },
  async 'State: open all rows, scroll'() {
    await showTab('State')
    await click('[role=tree] .twisty')
    await find('[aria-level="2"]')
    await browse('Tree')
    await arrowDown('Tree')
  },
  async 'State: search'() {
    await type('[type=search]', 'Title 99999')
    await find('.tally', '1 match')
    await type('[type=search]', '')
  },
  async 'State: time travel'() {
    for (const moment of [100, 900, 300, 1]) {
      await type('[type=range]', String(moment))
      await sleep(100)
    }
    await find('.travel.past')
    await click('.button', 'Go live')
  },
  async 'Queries: scroll, select, filter'() {
    await showTab('Queries')
    await find('.statuses', 'active 5,001')
    await browse('Queries')
    await filter('row-09')
  },
  async 'Network: scroll, select, filter'() {
    await showTab('Network')
    await browse('Frames')
    await filter('title')
  },
  async 'Export the history'() {
    await click('[aria-label="Export the history"]')
    await find('.notice', 'Exported')
  },
  async 'Panel closed, recording'() {
    await click('[aria-label="Close Riptide devtools"]')
    await sleep(1000)
  },
  async 'Open again, on the right: each tab'() {
    await click('.launcher')
    await click('[aria-label="Dock to the right"]')
    for (const [tab, list] of [
      ['Mutations', 'Timeline'],
      ['State', 'Tree'],
      ['Queries', 'Queries'],
    ]) {
      await showTab(tab)
      await browse(list)
    }
  },
}

/** The same load with no devtools, for long enough to meet a full garbage collection. */
export const control = { 'No devtools': () => sleep(40_000) }
