import { UUID } from 'riptide-react/core'
import type { Task } from '../schema.js'

/** The tasks that the board starts with. */
export function seedTasks(): Record<string, Task> {
  const tasks: Task[] = [
    { title: 'Open the playground', author: 'Alice', done: true, completedAt: Date.now() },
    { title: 'Tick this, and watch the other side', author: 'Bob', done: false },
    { title: 'Go offline, edit this, come back', author: 'Alice', done: false },
    { title: 'Try to delete this locked task', author: 'Bob', done: false, locked: true },
  ]
  // Descending keys put the newest first.
  return Object.fromEntries(tasks.reverse().map((task) => [UUID.descending(), task]))
}
