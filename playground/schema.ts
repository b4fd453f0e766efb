/** The placeholder users. */
export const USERS = ['Alice', 'Bob'] as const
export type User = (typeof USERS)[number]

export const TOPICS = ['chat', 'design', 'export', 'login', 'search', 'settings'] as const
export type Topic = (typeof TOPICS)[number]

export type View = 'board' | 'feed' | 'explore'

export interface Task {
  title: string
  author: User
  done: boolean
  /** From `keyBetween`. The board is ordered by it. */
  place: string
  votes?: number
  /** The server refuses every change to a locked task. */
  locked?: boolean
  /** When it was last ticked, by the server's clock. */
  completedAt?: number
}

export interface Post {
  text: string
  author: User
  topic: Topic
  likes: number
  postedAt: number
}

/** All the data. Tasks and posts have descending keys, which put the newest first. */
export interface Tree {
  tasks: Record<string, Task>
  feed: Record<string, Post>
  postCount: number
  /** One entry for each open pane. */
  online: Record<string, { user: User; view: View }>
}

// From here on, every path and value that the app gives the SDK is checked against Tree.
declare module 'riptide-react' {
  interface Register {
    tree: Tree
  }
}
