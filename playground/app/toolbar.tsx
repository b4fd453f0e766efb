import type { ReactElement } from 'react'
import { useQuery } from 'riptide-react'
import type { View } from '../schema.js'
import { Icon } from './icon.js'
import { useTaskHistory } from './use-task-history.js'

interface ToolbarProps {
  view: View
  onView(view: View): void
}

/** The views, and undo and redo. It stays mounted, and so the history outlasts the board. */
export function Toolbar({ view, onView }: ToolbarProps): ReactElement {
  const { undo, redo, canUndo, canRedo } = useTaskHistory()
  const { data: postCount } = useQuery(['postCount'])

  return (
    <div className="toolbar">
      <button className="tab" aria-pressed={view === 'board'} onClick={() => onView('board')}>
        Board
      </button>
      <button className="tab" aria-pressed={view === 'feed'} onClick={() => onView('feed')}>
        Feed {postCount && <span className="count">{postCount.toLocaleString()}</span>}
      </button>
      <button className="tab" aria-pressed={view === 'explore'} onClick={() => onView('explore')}>
        Explore
      </button>
      {view === 'board' && (
        <div className="history">
          <button className="quiet" title="Undo" disabled={!canUndo} onClick={undo}>
            <Icon name="undo" />
          </button>
          <button className="quiet" title="Redo" disabled={!canRedo} onClick={redo}>
            <Icon name="redo" />
          </button>
        </div>
      )}
    </div>
  )
}
