import type { ReactElement } from 'react'
import { useKeys, useMutation, UUID } from 'riptide-react'
import type { User } from '../schema.js'
import { Composer } from './composer.js'
import { TaskRow } from './task-row.js'

/** The list reads only the keys, so an edit renders its own row and nothing else. */
export function Board({ user }: { user: User }): ReactElement {
  const { data: ids, isLoading } = useKeys(['tasks'])
  const { set } = useMutation()

  function add(title: string) {
    set(['tasks', UUID.descending()], { title, author: user, done: false })
  }

  return (
    <>
      <Composer label="New task" action="Add" onSubmit={add} />
      {ids?.length ? (
        <ul className="list" aria-label="Tasks">
          {ids.map((id) => (
            <TaskRow key={id} id={id} />
          ))}
        </ul>
      ) : (
        <p className="empty">{isLoading ? 'Waiting for the server…' : 'No tasks yet.'}</p>
      )}
    </>
  )
}
