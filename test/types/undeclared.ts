// Compiled by types.test.ts, with no declared tree.
import {
  useEntries,
  useList,
  useLocal,
  useMutation,
  usePaginatedQuery,
  useQuery,
  useRiptide,
} from 'riptide-react'
import { createServer, type ServerHandler } from 'riptide-react/server'
import { expectTypeOf } from 'vitest'

interface Todo {
  title: string
}

type Rows<Value> = readonly (readonly [string, Value])[] | undefined

export function useNamed(id: string | undefined) {
  expectTypeOf(useQuery(['todos', id]).data).toBeUnknown()
  expectTypeOf(useQuery<Todo>(['todos', id]).data).toEqualTypeOf<Todo | undefined>()
  expectTypeOf(useQuery<string[]>(['tags']).data).toEqualTypeOf<string[] | undefined>()
  expectTypeOf(useEntries(['todos']).data).toEqualTypeOf<Rows<unknown>>()
  expectTypeOf(useEntries<Todo>(['todos']).data).toEqualTypeOf<Rows<Todo>>()
  expectTypeOf(usePaginatedQuery<Todo>(['todos'], { pageSize: 5 }).data).toEqualTypeOf<Rows<Todo>>()
  const list = useList(['todos'], { where: { open: true, due: { lt: 3 } }, orderBy: 'due' })
  expectTypeOf(list.data).toEqualTypeOf<Rows<unknown>>()
  expectTypeOf(useList<Todo>(['todos'], { orderBy: 'title' }).data).toEqualTypeOf<Rows<Todo>>()
  expectTypeOf(useLocal<number>(['tab'])[0]).toEqualTypeOf<number | undefined>()
  expectTypeOf(useRiptide().get<Todo>(['todos', 1])).toEqualTypeOf<Todo | undefined>()
  const named = useQuery<Todo, number>(['todos', id], { select: (t) => t?.title.length ?? 0 })
  expectTypeOf(named.data).toEqualTypeOf<number | undefined>()
  const annotated = useQuery(['todos', id], { select: (todo?: Todo) => todo?.title })
  expectTypeOf(annotated.data).toEqualTypeOf<string | undefined>()
}

export function useGeneric<Value, Key extends string>(key: Key): Value | undefined {
  return useQuery<Value>(['values', key]).data
}

export function useWrites<Key extends string>(key: Key) {
  const { merge, set, update } = useMutation()
  void merge(['any', key], { thing: new Date() })
  void set(['any', 1], null)
  void update(['any'], (draft) => void (draft.done = true))
  void update<Todo>(['any'], (draft) => void draft.title.length)
  void update(['any'], (count: number) => count + 1)
  // @ts-expect-error A path is an array.
  useQuery('todos')
  // @ts-expect-error A write's path has no missing part.
  void set(['any', undefined], 1)
}

export function useAnyAction<Name extends string, Reply>(name: Name, chain: ServerHandler[]) {
  createServer({ handlers: { [name]: chain } }).on(name, ...chain)
  const reply: Promise<Reply> = useRiptide().call(name, 1)
  return reply
}
