import { memo } from 'react'
import { pipeline, useRiptide } from 'riptide-react'
import type { Post } from '../schema.js'
import { Avatar } from './avatar.js'
import { Icon } from './icon.js'
import { Unsaved } from './unsaved.js'

export const POST_HEIGHT = 52

const when = new Intl.DateTimeFormat(undefined, { dateStyle: 'medium', timeStyle: 'short' })

interface PostRowProps {
  id: string
  post: Post
  /** Its offset in a list that renders only the rows in view. */
  top?: number
}

/** A row that did not change keeps its identity, so `memo` spares all the others a render. */
export const PostRow = memo(function PostRow({ id, post, top }: PostRowProps) {
  const client = useRiptide()
  const like = () => pipeline(client, (p) => p.increment(['feed', id, 'likes']))
  return (
    <li className="post" style={{ top, height: POST_HEIGHT }}>
      <Avatar user={post.author} />
      <div>
        <p title={post.text}>{post.text}</p>
        <p className="meta">
          <span>{post.author}</span>
          <span className="topic">{post.topic}</span>
          <span>{when.format(post.postedAt)}</span>
          <Unsaved path={['feed', id]} />
        </p>
      </div>
      <button className="vote" title="Like" aria-label={`Like: ${post.likes}`} onClick={like}>
        <Icon name="vote" />
        {post.likes}
      </button>
    </li>
  )
})
