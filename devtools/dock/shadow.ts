/** Inside a shadow root an important rule beats the page's, so the page cannot style the host. */
const HOST_STYLES = `
:host {
  all: initial !important;
  direction: ltr !important;
  position: fixed !important;
  z-index: 2147483647 !important;
}
:host::before, :host::after { content: none !important; }
@media print { :host { display: none !important; } }
`

/** What is typed or clicked in the panel must not run the app's shortcuts, or close its menus. */
const CONTAINED = ['keydown', 'keyup', 'keypress', 'pointerdown', 'mousedown', 'click', 'focusin']

/** Adds CSS to a shadow root. A constructed sheet needs no exception in a Content Security Policy. */
export function addStyles(root: ShadowRoot, css: string): void {
  if (root.adoptedStyleSheets) {
    // A document takes only the sheets of its own window.
    const sheet = new root.ownerDocument.defaultView!.CSSStyleSheet()
    sheet.replaceSync(css)
    root.adoptedStyleSheets = [...root.adoptedStyleSheets, sheet]
  } else root.append(Object.assign(document.createElement('style'), { textContent: css }))
}

/** Adds an element to a page whose inside shares neither styles nor input with it. */
export function createShadow(page = document): ShadowRoot {
  const host = page.createElement('riptide-devtools')
  const root = host.attachShadow({ mode: 'open' })
  addStyles(root, HOST_STYLES)
  for (const type of CONTAINED) root.addEventListener(type, (event) => event.stopPropagation())
  page.body.append(host)
  return root
}
