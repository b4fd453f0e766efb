import { useState, type ComponentProps } from 'react'

/** What to spread on a row, and on the button that it is moved by. */
export interface Reorder {
  row: ComponentProps<'li'> & { 'data-drop': 'above' | 'below' | undefined }
  handle: ComponentProps<'button'>
}

const STEPS: Record<string, number> = { ArrowUp: -1, ArrowDown: 1 }

/** Lets rows be dragged, or moved with the arrow keys. It knows nothing of Riptide. */
export function useReorder(
  ids: readonly string[],
  onMove: (id: string, from: number, to: number) => void,
): (index: number) => Reorder {
  // Ids and not indexes, since the other user may move or delete rows during a drag.
  const [drag, setDrag] = useState<{ id: string; over?: string }>()
  const from = drag ? ids.indexOf(drag.id) : -1

  return (index) => {
    const id = ids[index]!
    const isTarget = from >= 0 && from !== index
    return {
      row: {
        'data-drop': isTarget && drag?.over === id ? (index < from ? 'above' : 'below') : undefined,
        onDragOver(event) {
          if (isTarget) event.preventDefault()
          if (drag && drag.over !== id) setDrag({ id: drag.id, over: id })
        },
        onDrop(event) {
          if (!isTarget) return
          event.preventDefault()
          onMove(ids[from]!, from, index)
        },
      },
      handle: {
        'aria-label': `Move: ${index + 1} of ${ids.length}`,
        title: 'Drag, or press ↑ or ↓',
        draggable: true,
        onDragStart({ currentTarget, dataTransfer }) {
          dataTransfer.effectAllowed = 'move'
          dataTransfer.setData('application/x-row', id)
          dataTransfer.setDragImage(currentTarget.closest('li')!, 16, 28)
          setDrag({ id })
        },
        onDragEnd: () => setDrag(undefined),
        onKeyDown(event) {
          const step = STEPS[event.key]
          if (!step) return
          event.preventDefault()
          if (index + step in ids) onMove(id, index, index + step)
        },
      },
    }
  }
}
