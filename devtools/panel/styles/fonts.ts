import { nextTask } from '../../model/slices.js'

/** The font families of the panel's text, and of its code. */
export const SANS = "Inter, system-ui, -apple-system, 'Segoe UI', sans-serif"
export const MONO = "ui-monospace, 'SF Mono', Menlo, Consolas, 'DejaVu Sans Mono', monospace"

const FONTS = [
  ...[400, 500, 550, 600, 650].map((weight) => `${weight} 12px ${SANS}`),
  ...[400, 600].map((weight) => `${weight} 12px ${MONO}`),
]

/** Has the browser find each font in a task of its own. The first layout would wait for them all. */
export async function findFonts(): Promise<void> {
  const context = globalThis.OffscreenCanvas && new OffscreenCanvas(1, 1).getContext('2d')
  for (const font of context ? FONTS : []) {
    await nextTask()
    context!.font = font
    context!.measureText('a·…→−×')
  }
}
