/** The placeholder users. */
export const USERS = ['Alice', 'Bob'] as const
export type User = (typeof USERS)[number]

export type View = 'board' | 'feed'

export interface Task {
  title: string
  author: User
  done: boolean
  votes?: number
  /** The server refuses every change to a locked task. */
  locked?: boolean
  /** Stamped by the server. */
  completedAt?: number
}

export interface Post {
  text: string
  author: User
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
