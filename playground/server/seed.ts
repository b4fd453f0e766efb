import { UUID } from 'riptide-react/core'
import { USERS, type Task, type Tree } from '../schema.js'

const POSTS = 100_000
const MINUTE = 60_000

const VERBS = ['Shipped', 'Reviewed', 'Sped up', 'Documented', 'Tested', 'Redesigned', 'Fixed']
const THINGS = ['the search box', 'sign-in', 'the settings page', 'dark mode', 'the CSV export']

/** The tree that the server starts with: a few tasks, and one made-up post a minute. */
export function seed(now: number): Omit<Tree, 'online'> {
  const tasks: Task[] = [
    { title: 'Open the playground', author: 'Alice', done: true, completedAt: now },
    { title: 'Tick this on one side', author: 'Bob', done: false, votes: 2 },
    { title: 'Edit this while offline', author: 'Alice', done: false, votes: 1 },
    { title: 'Try to delete this', author: 'Bob', done: false, locked: true },
  ]
  const feed: Tree['feed'] = {}
  for (let age = 1; age <= POSTS; age++) {
    const postedAt = now - age * MINUTE
    const text = `#${POSTS + 1 - age} ${VERBS[age % VERBS.length]} ${THINGS[age % THINGS.length]}`
    feed[UUID.descending_from(postedAt)] = { text, author: USERS[age % 3 ? 0 : 1], postedAt }
  }
  return {
    tasks: Object.fromEntries(tasks.map((task, age) => [UUID.descending_from(now - age), task])),
    feed,
    postCount: POSTS,
  }
}
