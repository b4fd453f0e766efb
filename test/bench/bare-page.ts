// A page that Playwright does not watch. It copies each WebSocket frame of its own pages to Node,
// which at a thousand a second takes a large share of a small machine.
import type { Browser } from '@playwright/test'

export async function openBarePage(browser: Browser, viewport: { width: number; height: number }) {
  const root = await browser.newBrowserCDPSession()
  const context = await root.send('Target.createBrowserContext')
  await root.send('Browser.setDownloadBehavior', { ...context, behavior: 'deny' })
  const target = await root.send('Target.createTarget', { ...context, url: 'about:blank' })
  const { sessionId } = await root.send('Target.attachToTarget', target)
  const waiting = new Map<number, (reply) => void>()
  root.on('Target.receivedMessageFromTarget', ({ message }) => {
    const reply = JSON.parse(message)
    waiting.get(reply.id)?.(reply)
  })

  async function send(method: string, params: object) {
    const id = waiting.size + 1
    const replied = new Promise((resolve) => waiting.set(id, resolve))
    const message = JSON.stringify({ id, method, params })
    await root.send('Target.sendMessageToTarget', { sessionId, message })
    const { result, error } = await replied
    const problem = error?.message ?? result.exceptionDetails?.exception.description
    if (problem) throw new Error(`${method}: ${problem}`)
    return result
  }

  const screen = { ...viewport, deviceScaleFactor: 1, mobile: false }
  await send('Emulation.setDeviceMetricsOverride', screen)
  return {
    goto: (url: string) => send('Page.navigate', { url }),
    async evaluate<Value>(expression: string): Promise<Value> {
      const options = { expression, awaitPromise: true, returnByValue: true }
      return (await send('Runtime.evaluate', options)).result.value
    },
    close: () => root.send('Target.disposeBrowserContext', context).then(() => root.detach()),
  }
}
