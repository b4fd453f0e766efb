import type { Dock } from '../dock/dock.js'

/** Renders the panel into the dock. Returns the function that unmounts it. */
export function mountPanel(dock: Dock): () => void {
  const container = dock.root.appendChild(document.createElement('div'))
  return () => container.remove()
}
