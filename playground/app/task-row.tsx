import { memo } from 'react'
import { useMutation, useQuery } from 'riptide-react'
import type { Task } from '../schema.js'
import { Icon } from './icon.js'

const clock = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium' })

/** One task. The list's subscription covers its query, so a row costs nothing on the wire. */
export const TaskRow = memo(function TaskRow({ id }: { id: string }) {
  const { data: task } = useQuery<Task>(['tasks', id])
  const { merge, remove } = useMutation()
  if (!task) return null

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
          onChange={(event) => merge(['tasks', id], { title: event.target.value })}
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
      <button className="quiet" aria-label="Delete" onClick={() => remove(['tasks', id])}>
        <Icon name="trash" />
      </button>
    </li>
  )
})
