// Chromium: what is left in the heap after 100,000 hooks, each on its own path, came and went.
import { join } from 'node:path'
import { call, withBrowser } from './browser.js'
import { figure, report, table } from './harness.js'

await withBrowser(join(import.meta.dirname, 'pages/heap.tsx'), async (open, version) => {
  const page = await open()
  const session = await page.context().newCDPSession(page)
  async function heap(): Promise<number> {
    await session.send('HeapProfiler.collectGarbage')
    return (await session.send('Runtime.getHeapUsage')).usedSize / 1e6
  }
  const sizes = [await heap()]
  for (let half = 0; half < 2; half++) {
    await call(page, 'churn', 50_000)
    sizes.push(await heap())
  }
  const growth = sizes[2]! - sizes[0]!
  const head = [version, 'Before', 'After 50,000', 'After 100,000']
  report(
    [table(head, [['Heap', ...sizes.map((size) => `${figure(size)} MB`)]])],
    [['Growth: at most 5 MB', `${figure(growth)} MB`, growth <= 5]],
  )
})
