import type { Dock } from '../dock/dock.js'
import { addStyles, createShadow } from '../dock/shadow.js'
import { FRAME_STYLES } from './styles/frame.js'
import { TAB_STYLES } from './styles/tabs.js'

const FEATURES = 'popup,width=1100,height=640'

/**
 * Moves the panel to a window of its own. That has no script: the page renders into it, so it is
 * closed with the page. Throws a message for the user if the browser opens none.
 */
export function popOut(dock: Dock): void {
  let opened: Window | null = null
  let root: ShadowRoot
  try {
    opened = window.open('', '_blank', FEATURES)
    root = createShadow(opened!.document)
  } catch (cause) {
    opened?.close()
    throw new Error('The browser blocked the window. Allow pop-ups for this page.', { cause })
  }
  const own = opened!
  own.document.title = `Riptide devtools: ${document.title || location.host}`
  addStyles(root, FRAME_STYLES + TAB_STYLES)

  const listening = new AbortController()
  const { signal } = listening
  function close(): void {
    listening.abort()
    own.close()
  }
  // The user has closed or reloaded it, which leaves it blank.
  own.addEventListener('pagehide', () => dock.toggle(false), { signal })
  addEventListener('pagehide', () => dock.moveTo(undefined), { signal })
  const container = root.appendChild(own.document.createElement('div'))
  dock.moveTo({ window: own, root, container, close })
}
