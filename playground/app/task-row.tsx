import { memo } from 'react'
import { pipeline, useMutation, useQuery, useRiptide } from 'riptide-react'
import { Icon } from './icon.js'
import { useTaskHistory } from './use-task-history.js'

const clock = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium' })

/** One task. The list's subscription covers its query, so a row costs nothing on the wire. */
export const TaskRow = memo(function TaskRow({ id }: { id: string }) {
  const { data: task } = useQuery(['tasks', id])
  const { merge, remove } = useMutation()
  const { group } = useTaskHistory()
  const client = useRiptide()
  if (!task) return null

  // Keystrokes in a row share a key, and so are undone together.
  const rename = (title: string) => group(() => merge(['tasks', id], { title }), id)
  const vote = () => pipeline(client, (p) => p.increment(['tasks', id, 'votes']))

  return (
    <li className="task" data-done={task.done} aria-label={task.title}>
      <input
        type="checkbox"
        aria-label="Done"
        checked={task.done ?? false}
        onChange={(event) => merge(['tasks', id], { done: event.target.checked })}
      />
      <div className="task-text">
        {/* A write shows before the call returns, so the input needs no state of its own. */}
        <input
          aria-label="Title"
          placeholder="Untitled"
          value={task.title ?? ''}
          onChange={(event) => rename(event.target.value)}
        />
        <p className="meta">
          <span>{task.author}</span>
          {task.done && (
            <span>
              {task.completedAt
                ? `Completed at ${clock.format(task.completedAt)}`
                : 'Waiting for the server’s stamp'}
            </span>
          )}
          {task.locked && (
            <span>
              <Icon name="lock" /> Locked
            </span>
          )}
        </p>
      </div>
      <button className="vote" title="Vote" aria-label={`Vote: ${task.votes ?? 0}`} onClick={vote}>
        <Icon name="vote" />
        {task.votes ?? 0}
      </button>
      <button className="quiet" title="Delete" onClick={() => remove(['tasks', id])}>
        <Icon name="trash" />
      </button>
    </li>
  )
})
