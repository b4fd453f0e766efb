import { keyBetween, UUID } from 'riptide-react/core'
import { USERS, type Task, type Topic, type Tree } from '../schema.js'

const POSTS = 100_000
const MINUTE = 60_000

const VERBS = ['Shipped', 'Reviewed', 'Sped up', 'Documented', 'Tested', 'Redesigned', 'Fixed']
const THINGS: [string, Topic][] = [
  ['the search box', 'search'],
  ['sign-in', 'login'],
  ['the settings page', 'settings'],
  ['dark mode', 'design'],
  ['the CSV export', 'export'],
]

/** From 0 to 100, scattered. The best lie close together, so that a like or two changes the order. */
const likesAt = (age: number): number =>
  Math.floor(100 - 8.6 * Math.log(1 + ((age * 7919) % 99_991)))

/** The tree that the server starts with: a few tasks, and one made-up post a minute. */
export function seed(now: number): Omit<Tree, 'online'> {
  const firstTasks: Omit<Task, 'place'>[] = [
    { title: 'Open the playground', author: 'Alice', done: true, completedAt: now },
    { title: 'Tick or drag this on one side', author: 'Bob', done: false, votes: 2 },
    { title: 'Edit this while offline', author: 'Alice', done: false, votes: 1 },
    { title: 'Try to delete this', author: 'Bob', done: false, locked: true },
  ]
  const tasks: Tree['tasks'] = {}
  let place: string | undefined
  for (const [age, task] of firstTasks.entries()) {
    place = keyBetween(place, undefined)
    tasks[UUID.descending_from(now - age)] = { ...task, place }
  }
  const feed: Tree['feed'] = {}
  for (let age = 1; age <= POSTS; age++) {
    const postedAt = now - age * MINUTE
    const [thing, topic] = THINGS[age % THINGS.length]!
    const text = `#${POSTS + 1 - age} ${VERBS[age % VERBS.length]} ${thing}`
    const author = USERS[age % 3 ? 0 : 1]
    feed[UUID.descending_from(postedAt)] = { author, likes: likesAt(age), postedAt, text, topic }
  }
  return { tasks, feed, postCount: POSTS }
}
