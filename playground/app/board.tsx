import type { ReactElement } from 'react'
import { keyBetween, useList, useMutation, UUID } from 'riptide-react'
import type { User } from '../schema.js'
import { Composer } from './composer.js'
import { placeAfterMove } from './places.js'
import { TaskRow } from './task-row.js'
import { useReorder } from './use-reorder.js'

/** A few tasks in the order that the users give them. The client sorts so few itself: no index. */
export function Board({ user }: { user: User }): ReactElement {
  const { data: tasks = [], isLoading } = useList(['tasks'], { orderBy: 'place' })
  const { set, merge } = useMutation()
  const places = tasks.map(([, task]) => task.place)

  function add(title: string) {
    const place = keyBetween(undefined, places[0])
    set(['tasks', UUID.descending()], { title, author: user, done: false, place })
  }

  // A move writes one field of one row, so two users can reorder at once.
  const reorderOf = useReorder(
    tasks.map(([id]) => id),
    (id, from, to) =>
      merge(['tasks', id], { place: placeAfterMove(places, from, to) }, { ifExists: true }),
  )

  return (
    <>
      {/* A new task goes above the first, so that has to be known. */}
      <Composer label="New task" action="Add" disabled={isLoading} onSubmit={add} />
      {tasks.length ? (
        <ul className="list" aria-label="Tasks">
          {tasks.map(([id, task], index) => (
            <TaskRow key={id} id={id} task={task} reorder={reorderOf(index)} />
          ))}
        </ul>
      ) : (
        <p className="empty">{isLoading ? 'Waiting for the server…' : 'No tasks yet.'}</p>
      )}
    </>
  )
}
