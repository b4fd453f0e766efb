import { useState, type ReactElement } from 'react'
import { useList } from 'riptide-react'
import { TOPICS, type Topic } from '../schema.js'
import { PostRow } from './post-row.js'

const PAGE_SIZE = 25

const ORDERS = {
  'Most liked': ['likes', 'desc'],
  'Least liked': ['likes', 'asc'],
  Newest: ['postedAt', 'desc'],
  Oldest: ['postedAt', 'asc'],
} as const

type Order = keyof typeof ORDERS

/** The feed's 100,000 posts, filtered and sorted. */
export function Explore(): ReactElement {
  const [topic, setTopic] = useState<Topic | ''>('')
  const [order, setOrder] = useState<Order>('Most liked')
  return (
    <>
      <div className="filters">
        <select
          aria-label="Topic"
          value={topic}
          onChange={(event) => setTopic(event.target.value as Topic | '')}
        >
          <option value="">All topics</option>
          {TOPICS.map((each) => (
            <option key={each}>{each}</option>
          ))}
        </select>
        <select
          aria-label="Order"
          value={order}
          onChange={(event) => setOrder(event.target.value as Order)}
        >
          {Object.keys(ORDERS).map((each) => (
            <option key={each}>{each}</option>
          ))}
        </select>
      </div>
      <Matches key={`${topic} ${order}`} topics={topic ? [topic] : TOPICS} order={order} />
    </>
  )
}

/** The server has an index for each order, so only the rows that show are sent, and stay live. */
function Matches({ topics, order }: { topics: readonly Topic[]; order: Order }): ReactElement {
  const [limit, setLimit] = useState(PAGE_SIZE)
  const {
    data: posts = [],
    count,
    hasMore,
  } = useList(['feed'], {
    where: { topic: { in: topics } },
    orderBy: ORDERS[order],
    limit,
  })

  return (
    <>
      <div className="list" role="group" aria-label="Posts" tabIndex={0}>
        <ul>
          {posts.map(([id, post]) => (
            <PostRow key={id} id={id} post={post} />
          ))}
        </ul>
      </div>
      <p className="tally">
        {count === undefined
          ? 'Waiting for the server…'
          : `${posts.length} of ${count.toLocaleString()} posts`}
        {/* The rows stay on the screen while more load. */}
        {hasMore && <button onClick={() => setLimit(posts.length + PAGE_SIZE)}>Show more</button>}
      </p>
    </>
  )
}
