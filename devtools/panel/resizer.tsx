import { useRef, type KeyboardEvent, type PointerEvent, type ReactElement } from 'react'

/** The smallest size of the panel, by its side. */
const LEAST = { bottom: 200, right: 320 }
/** This much of the page always stays in view. */
const MARGIN = 40
const STEP = 24

interface ResizerProps {
  side: 'bottom' | 'right'
  size: number
  onResize(size: number): void
}

/** The panel's inner edge, to drag or to move with the arrow keys. */
export function Resizer({ side, size, onResize }: ResizerProps): ReactElement {
  const bottom = side === 'bottom'
  const most = (): number => (bottom ? innerHeight : innerWidth) - MARGIN
  const fit = (wanted: number): number =>
    Math.round(Math.max(Math.min(wanted, most()), LEAST[side]))
  const along = (event: PointerEvent): number => (bottom ? event.clientY : event.clientX)
  /** Where the pointer would be at a size of 0. */
  const origin = useRef(0)

  function onKeyDown(event: KeyboardEvent): void {
    const [grow, shrink] = bottom ? ['ArrowUp', 'ArrowDown'] : ['ArrowLeft', 'ArrowRight']
    const step = { [grow]: STEP, [shrink]: -STEP, End: Infinity, Home: -Infinity }[event.key]
    if (!step) return
    event.preventDefault()
    onResize(fit(fit(size) + step))
  }

  return (
    <div
      className="resizer"
      role="separator"
      tabIndex={0}
      aria-label="Resize the panel"
      aria-orientation={bottom ? 'horizontal' : 'vertical'}
      aria-valuenow={fit(size)}
      aria-valuemin={LEAST[side]}
      aria-valuemax={most()}
      onKeyDown={onKeyDown}
      onPointerDown={(event) => {
        event.preventDefault()
        event.currentTarget.setPointerCapture(event.pointerId)
        origin.current = along(event) + fit(size)
      }}
      onPointerMove={(event) => {
        if (event.currentTarget.hasPointerCapture(event.pointerId)) {
          onResize(fit(origin.current - along(event)))
        }
      }}
    />
  )
}
