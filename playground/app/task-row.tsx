import type { ReactElement } from 'react'
import { pipeline, serverTime, useMutation, useRiptide } from 'riptide-react'
import type { Task } from '../schema.js'
import { Icon } from './icon.js'
import { Unsaved } from './unsaved.js'
import type { Reorder } from './use-reorder.js'
import { useTaskHistory } from './use-task-history.js'

const clock = new Intl.DateTimeFormat(undefined, { timeStyle: 'medium' })

interface TaskRowProps {
  id: string
  task: Task
  reorder: Reorder
}

export function TaskRow({ id, task, reorder }: TaskRowProps): ReactElement {
  const { merge, remove } = useMutation()
  const { group } = useTaskHistory()
  const client = useRiptide()

  // Without `ifExists`, an edit made offline would bring back a piece of a task that was deleted.
  const edit = (fields: Partial<Task>) => merge(['tasks', id], fields, { ifExists: true })
  // The server's clock stamps it. Until the answer, the client's best guess shows.
  const tick = (done: boolean) => edit(done ? { done, completedAt: serverTime() } : { done })
  // Keystrokes in a row share a key, and so are undone together.
  const rename = (title: string) => group(() => edit({ title }), id)
  // In a pipeline, `expect` guards against the same.
  const vote = () =>
    pipeline(client, (p) =>
      p.expect(['tasks', id, 'author'], task.author).increment(['tasks', id, 'votes']),
    )

  return (
    <li className="task" data-done={task.done} aria-label={task.title} {...reorder.row}>
      <button className="quiet handle" {...reorder.handle}>
        <Icon name="grip" />
      </button>
      <input
        type="checkbox"
        aria-label="Done"
        checked={task.done}
        onChange={(event) => tick(event.target.checked)}
      />
      <div className="task-text">
        {/* A write shows before the call returns, so the input needs no state of its own. */}
        <input
          aria-label="Title"
          placeholder="Untitled"
          value={task.title}
          onChange={(event) => rename(event.target.value)}
        />
        <p className="meta">
          <span>{task.author}</span>
          {task.done && task.completedAt && (
            <span>Completed at {clock.format(task.completedAt)}</span>
          )}
          {task.locked && (
            <span>
              <Icon name="lock" /> Locked
            </span>
          )}
          <Unsaved path={['tasks', id]} />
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
}
