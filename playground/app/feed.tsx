import { useVirtualizer } from '@tanstack/react-virtual'
import { useEffect, useRef, useState, type ReactElement } from 'react'
import { pipeline, serverTime, usePaginatedQuery, useRiptide, UUID } from 'riptide-react'
import type { Post, User } from '../schema.js'
import { Composer } from './composer.js'
import { POST_HEIGHT, PostRow } from './post-row.js'

const PAGE_SIZE = 100
const DAY = 86_400_000
/** The seeded posts reach back a little further than this. */
const OLDEST_DAY = 69

/** 100,000 posts. Only the pages scrolled through are loaded, and only the rows in view rendered. */
export function Feed({ user }: { user: User }): ReactElement {
  const client = useRiptide()
  const [start, setStart] = useState<{ days: number; key?: string }>({ days: 0 })

  // Keys sort by time, so a time is a place in the list.
  function goBack(days: number) {
    setStart({ days, key: days ? UUID.descending_uniform(Date.now() - days * DAY) : undefined })
  }

  // One round trip, all or nothing. The increment adds to the server's count, not to ours.
  function post(text: string) {
    const row: Post = { text, author: user, topic: 'chat', likes: 0, postedAt: serverTime() }
    pipeline(client, (p) => p.set(['feed', UUID.descending()], row).increment(['postCount']))
    goBack(0)
  }

  return (
    <>
      <Composer label="New post" action="Post" onSubmit={post} />
      <label className="scrubber">
        <span>
          {start.days ? `${start.days} ${start.days > 1 ? 'days' : 'day'} ago` : 'Go back in time'}
        </span>
        <input
          type="range"
          aria-label="Days back"
          max={OLDEST_DAY}
          value={start.days}
          onChange={(event) => goBack(event.target.valueAsNumber)}
        />
      </label>
      <Posts key={start.key} min={start.key} />
    </>
  )
}

function Posts({ min }: { min: string | undefined }): ReactElement {
  const paged = usePaginatedQuery(['feed'], { pageSize: PAGE_SIZE, min })
  const { data: posts = [], isLoading, hasMore, loadMore } = paged
  const scroller = useRef<HTMLDivElement>(null)
  // eslint-disable-next-line react-hooks/incompatible-library -- no React Compiler runs here
  const virtualizer = useVirtualizer({
    count: posts.length,
    getScrollElement: () => scroller.current,
    estimateSize: () => POST_HEIGHT,
    overscan: 8,
  })
  const rows = virtualizer.getVirtualItems()

  const nearEnd = (rows.at(-1)?.index ?? 0) > posts.length - PAGE_SIZE / 2
  useEffect(() => {
    if (nearEnd && hasMore) loadMore()
  }, [nearEnd, hasMore, loadMore, posts.length])

  return (
    <div className="list" ref={scroller} role="group" aria-label="Posts" tabIndex={0}>
      <ul className="posts" style={{ height: virtualizer.getTotalSize() }}>
        {rows.map(({ index, start }) => {
          const [id, post] = posts[index]!
          return <PostRow key={id} id={id} post={post} top={start} />
        })}
      </ul>
      <p className="list-end">
        {isLoading || hasMore ? 'Waiting for the server…' : 'No older posts.'}
      </p>
    </div>
  )
}
