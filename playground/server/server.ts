import { setTimeout as sleep } from 'node:timers/promises'
import { createServer, rule, type Server } from 'riptide-react/server'
import { USERS, type Task, type User } from '../schema.js'
import { seed } from './seed.js'

/** A refusal on loopback would be over within one frame. This lets a visitor see the rollback. */
const REFUSAL_DELAY_MS = 600

const storedTask = (id: string) => server.get(['tasks', id]) as Task | undefined

export const server: Server<{ user: User }> = createServer<{ user: User }>({
  data: seed(Date.now()),

  handlers: {
    // A real app checks a token here.
    login(name, { state }) {
      state.user = USERS.find((user) => user === name)
    },
  },

  interceptors: [
    rule('tasks/:id', {
      mutationBefore({ params, layer }) {
        if (!storedTask(params.id)?.locked) return
        // Keystrokes are refused at once: a connection's writes take turns, so their delays would add up.
        return sleep('title' in layer.merge ? 0 : REFUSAL_DELAY_MS, {
          error: 'That task is locked.',
        })
      },
    }),

    // An edit made offline must not bring back a piece of a task that was deleted meanwhile.
    rule('tasks/:id', {
      mutationBefore({ params, layer, value }) {
        const orphan = value !== undefined && !layer.merge.author && !storedTask(params.id)
        return orphan && { error: 'That task has been deleted.' }
      },
    }),

    rule('tasks/:id', {
      mutationBefore({ layer }) {
        if (layer.merge.done === true) return { merge: { completedAt: Date.now() } }
        if (layer.merge.done === false) return { delete: { completedAt: 1 } }
      },
    }),
  ],
})
