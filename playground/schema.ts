/** The placeholder users. */
export const USERS = ['Alice', 'Bob'] as const
export type User = (typeof USERS)[number]

export interface Task {
  title: string
  author: User
  done: boolean
  /** The server refuses every change to a locked task. */
  locked?: boolean
  /** Stamped by the server. */
  completedAt?: number
}
