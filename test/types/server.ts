// Compiled by types.test.ts as a program of its own: an augmentation reaches every file.
import { createClient, pipeline, serverTime } from 'riptide-react'
import { createServer, rule, type ServerHandler } from 'riptide-react/server'
import { createTestKit } from 'riptide-react/testing'
import { expectTypeOf } from 'vitest'

interface Todo {
  title: string
  done: boolean
  at?: number
}

interface Tree {
  todos: Record<string, Todo>
  settings: { theme: 'light' | 'dark' }
}

declare module 'riptide-react' {
  interface Register {
    tree: Tree
    calls: {
      archive(body: { before: number }): { count: number }
      login(token: string): { user: string }
      logout(): void
    }
  }
}

declare const id: string
declare const whole: Tree
declare const guard: ServerHandler
const client = createClient({ url: 'ws://localhost' })

export function seeds() {
  createServer({ data: whole })
  createServer({ data: { todos: { a: { title: 'milk', done: false } }, private: { n: 1 } } })
  // @ts-expect-error Wrong type.
  createServer({ data: { todos: { a: { title: 1 } } } })
  // @ts-expect-error Not one of the two.
  createTestKit({ data: { settings: { theme: 'blue' } } })
}

export function reads() {
  const server = createServer()
  expectTypeOf(server.get(['todos', id])).toEqualTypeOf<Todo | undefined>()
  expectTypeOf(server.get(['todos', id, 'done'])).toEqualTypeOf<boolean | undefined>()
  expectTypeOf(server.get(['private', 'n'])).toBeUnknown()
  expectTypeOf(server.get([id] as string[])).toBeUnknown()
}

export const rules = [
  rule('todos/:id', {
    mutationBefore({ value }) {
      expectTypeOf(value?.done).toEqualTypeOf<boolean | undefined>()
      return { merge: { at: 1, undeclared: true } }
    },
  }),
  rule('todos/:id/title', {
    mutationAfter: ({ value }) => expectTypeOf(value).toEqualTypeOf<string | undefined>(),
  }),
  rule('private/:key', { mutationAfter: ({ value }) => expectTypeOf(value).toBeUnknown() }),
  // @ts-expect-error No such field.
  rule('todos/:id', { mutationAfter: ({ value }) => value?.titel }),
]

export const stamped = <Pattern extends string>(pattern: Pattern) =>
  rule(pattern, { mutationBefore: ({ value }) => value !== undefined && { merge: { at: 1 } } })

export function handlers() {
  const server = createServer({
    interceptors: rules,
    handlers: {
      archive: async (body) => ({ count: body.before }),
      logout: [guard, (_, { state }) => void delete state.user],
      other: (body) => expectTypeOf(body).toBeUnknown(),
    },
  })
  server.on('archive', guard, ({ before }) => ({ count: before }))
  server.on('other', (body) => expectTypeOf(body).toBeUnknown())
  // @ts-expect-error Wrong reply.
  server.on('archive', () => ({ count: 'all' }))
  // @ts-expect-error Wrong reply.
  createServer({ handlers: { archive: () => 3 } })
}

export async function callers() {
  expectTypeOf(await client.call('archive', { before: 1 })).toEqualTypeOf<{ count: number }>()
  await client.call('logout')
  await client.call('logout', undefined, { timeout: 1 })
  expectTypeOf(await client.call('other', 1)).toBeUnknown()
  expectTypeOf(await client.call<string>('other')).toBeString()
  const inferred: string = await client.call('other')
  // @ts-expect-error The body is missing.
  await client.call('archive')
  // @ts-expect-error Wrong type.
  await client.call('archive', { before: inferred })
}

export function logins() {
  createClient({ url: '/socket', auth: ({ call }) => call('login', 'token') })
  createClient({ url: '/socket', auth: ({ call }) => call('other') })
  // @ts-expect-error Wrong type.
  createClient({ url: '/socket', auth: ({ call }) => call('login', 1) })
}

export function writes() {
  void client.merge(['todos', id], { at: serverTime() }, { ifExists: true })
  void pipeline(client, (p) => p.expect(['todos', id], undefined).expect(['todos', id, 'at'], 1))
  // @ts-expect-error Wrong type.
  void pipeline(client, (p) => p.expect(['todos', id, 'done'], 'yes'))
  // @ts-expect-error A time is a number.
  void client.merge(['todos', id], { title: serverTime() })
}
