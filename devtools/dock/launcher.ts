import type { Session } from '../record/session.js'
import type { Corner } from './preferences.js'
import { addStyles } from './shadow.js'

/** Two waves, on a 24 by 24 grid. */
export const LOGO = 'M3 9.5c3-4.5 6-4.5 9-1s6 3.5 9-1M3 16.5c3-4.5 6-4.5 9-1s6 3.5 9-1'

const STYLES = `
.launcher {
  position: fixed; width: 42px; height: 42px; padding: 9px; border: 0; border-radius: 50%;
  color: #fff; background: linear-gradient(140deg, #0891b2, #2556d8); cursor: pointer;
  box-shadow: 0 2px 10px #0005, inset 0 0 0 1px #fff3;
}
.launcher:hover { filter: brightness(1.12); }
.launcher:focus-visible { outline: 2px solid #2f81f7; outline-offset: 2px; }
.launcher[data-corner^=bottom] { bottom: 16px; }
.launcher[data-corner^=top] { top: 16px; }
.launcher[data-corner$=right] { right: 16px; }
.launcher[data-corner$=left] { left: 16px; }
.launcher svg { fill: none; stroke: currentColor; stroke-width: 2.2; stroke-linecap: round; }
.launcher::after {
  content: ''; position: absolute; top: -1px; right: -1px; width: 9px; height: 9px;
  border: 2px solid #fff; border-radius: 50%; background: #22c55e;
}
.launcher[data-health=down]::after { background: #ef4444; }
.launcher[data-health=simulated]::after { background: #f59e0b; }
`

const HINTS = {
  ready: 'connected',
  down: 'not connected',
  simulated: 'a switch, forced state or preview is on',
}

/** The button. It is plain DOM, so that a closed panel loads and renders nothing. */
export class Launcher {
  readonly button = document.createElement('button')

  constructor(root: ShadowRoot, open: () => void) {
    const { button } = this
    const [svg, path] = ['svg', 'path'].map((name) =>
      document.createElementNS('http://www.w3.org/2000/svg', name),
    ) as [SVGElement, SVGElement]
    svg.setAttribute('viewBox', '0 0 24 24')
    svg.setAttribute('aria-hidden', 'true')
    path.setAttribute('d', LOGO)
    svg.append(path)
    button.append(svg)
    button.className = 'launcher'
    button.setAttribute('aria-label', 'Open Riptide devtools')
    button.addEventListener('click', open)
    addStyles(root, STYLES)
    root.append(button)
  }

  update(sessions: Session[], corner: Corner, hidden: boolean): void {
    const { button } = this
    const ready = sessions.every(({ client }) => client.connection.link.state.status === 'ready')
    const simulated = sessions.some((session) => session.interfering)
    const health = simulated ? 'simulated' : ready ? 'ready' : 'down'
    if (button.hidden !== hidden) button.hidden = hidden
    if (button.dataset.corner === corner && button.dataset.health === health) return
    Object.assign(button.dataset, { corner, health })
    button.title = `Riptide devtools: ${HINTS[health]}`
  }
}
