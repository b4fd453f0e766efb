import { setTimeout as sleep } from 'node:timers/promises'
import { createServer, rule, type Server } from 'riptide-react/server'
import { USERS, type User } from '../schema.js'
import { seed } from './seed.js'

/** A refusal on loopback would be over within one frame. This lets a visitor see the rollback. */
const REFUSAL_DELAY_MS = 600

export const server: Server<{ user: User }> = createServer<{ user: User }>({
  data: seed(Date.now()),

  // For the lists of explore.tsx. Without these, each client would load all 100,000 posts.
  indexes: [
    { path: ['feed'], where: ['topic'], orderBy: 'likes' },
    { path: ['feed'], where: ['topic'], orderBy: 'postedAt' },
  ],

  handlers: {
    // A real app checks a token here.
    login(name, { state }) {
      state.user = USERS.find((user) => user === name)
    },
  },

  interceptors: [
    rule('tasks/:id', {
      mutationBefore({ params, layer }) {
        if (!server.get(['tasks', params.id])?.locked) return
        // Keystrokes are refused at once: a connection's writes take turns, so their delays would add up.
        return sleep('title' in layer.merge ? 0 : REFUSAL_DELAY_MS, {
          error: { reason: 'That task is locked.' },
        })
      },
    }),
  ],
})
