import { startTransition } from 'react'
import { createRoot } from 'react-dom/client'
import type { Dock } from '../dock/dock.js'
import { addStyles } from '../dock/shadow.js'
import { Root } from './root.js'
import { findFonts } from './styles/fonts.js'
import { FRAME_STYLES } from './styles/frame.js'
import { TAB_STYLES } from './styles/tabs.js'

/**
 * Renders the panel into the dock, in a React root of its own: it never renders, suspends or
 * breaks the app. Returns the function that unmounts it.
 */
export function mountPanel(dock: Dock): () => void {
  addStyles(dock.root, FRAME_STYLES + TAB_STYLES)
  const root = createRoot(dock.root.appendChild(document.createElement('div')))
  let mounted = true
  void findFonts().finally(() => {
    if (mounted) startTransition(() => root.render(<Root dock={dock} />))
  })
  return () => {
    mounted = false
    root.unmount()
  }
}
