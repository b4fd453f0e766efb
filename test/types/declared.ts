// Compiled by types.test.ts as a program of its own: an augmentation reaches every file.
import {
  Mutation,
  preload,
  useEntries,
  useKeys,
  useList,
  useLocal,
  useMutation,
  usePaginatedQuery,
  usePending,
  useQuery,
  useRiptide,
  useSuspenseList,
  useSuspenseQuery,
  watchList,
  type PreloadOptions,
  type QueryResult,
  type ValueAt,
} from 'riptide-react'
import { expectTypeOf } from 'vitest'

interface Todo {
  title: string
  done: boolean
  tags: string[]
  due?: { day: string; hour: number | null }
}

interface Folder {
  name: string
  folders?: Record<string, Folder>
}

interface Tree {
  todos: Record<string, Todo>
  settings: { theme: 'light' | 'dark'; size: number }
  shapes: Record<string, { kind: 'circle'; radius: number } | { kind: 'box'; side: number }>
  years: Record<number, string>
  podium: { 1: string; '2': number }
  users: Record<`user_${string}`, { name: string }>
  root: Folder
  extra: unknown
}

declare module 'riptide-react' {
  interface Register {
    tree: Tree
  }
}

declare const id: string
declare const maybe: string | undefined
declare const parts: string[]
type Rows<Value> = readonly (readonly [string, Value])[] | undefined

export function useValues() {
  expectTypeOf(useQuery([]).data).toEqualTypeOf<Tree | undefined>()
  expectTypeOf(useQuery(['todos']).data).toEqualTypeOf<Record<string, Todo> | undefined>()
  expectTypeOf(useQuery(['todos', id]).data).toEqualTypeOf<Todo | undefined>()
  expectTypeOf(useQuery(['todos', 7, 'done']).data).toEqualTypeOf<boolean | undefined>()
  expectTypeOf(useQuery(['todos', id, 'due', 'hour']).data).toEqualTypeOf<
    number | null | undefined
  >()
  expectTypeOf(useQuery(['todos', maybe], { enabled: !!maybe }).data).toEqualTypeOf<
    Todo | undefined
  >()
  expectTypeOf(useQuery(['shapes', id, 'radius']).data).toEqualTypeOf<number | undefined>()
  expectTypeOf(useQuery(['years', id]).data).toEqualTypeOf<string | undefined>()
  expectTypeOf(useQuery(['podium', '1']).data).toEqualTypeOf<string | undefined>()
  expectTypeOf(useQuery(['podium', 2]).data).toEqualTypeOf<number | undefined>()
  expectTypeOf(useQuery(['users', `user_${id}`, 'name']).data).toEqualTypeOf<string | undefined>()
  expectTypeOf(useQuery(['root', 'folders', id, 'folders', id]).data).toEqualTypeOf<
    Folder | undefined
  >()
  expectTypeOf(useQuery(['extra', 'any', 'thing']).data).toBeUnknown()
  expectTypeOf(useSuspenseQuery(['todos', id]).data).toEqualTypeOf<Todo | undefined>()
  expectTypeOf(useKeys(['todos']).data).toEqualTypeOf<readonly string[] | undefined>()
  expectTypeOf(useEntries(['todos']).data).toEqualTypeOf<Rows<Todo>>()
  expectTypeOf(usePaginatedQuery(['todos'], { pageSize: 5 }).data).toEqualTypeOf<Rows<Todo>>()
  expectTypeOf(useLocal(['settings', 'size'])[0]).toEqualTypeOf<number | undefined>()
  expectTypeOf(useRiptide().get(['todos', id])).toEqualTypeOf<Todo | undefined>()
  expectTypeOf(useRiptide().fetch(['todos', id])).resolves.toEqualTypeOf<Todo | undefined>()
  expectTypeOf<ValueAt<['todos', string]>>().toEqualTypeOf<Todo>()
}

export function useSelected<Picked>(
  select: (todo: Todo | undefined) => Picked,
): Picked | undefined {
  const title = useQuery(['todos', id], { select: (todo) => todo?.title })
  expectTypeOf(title.data).toEqualTypeOf<string | undefined>()
  const open = useEntries(['todos'], { select: (rows) => rows.filter(([, t]) => !t.done).length })
  expectTypeOf(open.data).toEqualTypeOf<number | undefined>()
  const done = useSuspenseQuery(['todos', id], { select: (todo) => todo?.done ?? false })
  expectTypeOf(done.data).toEqualTypeOf<boolean>()
  const count = useKeys(['todos'], { select: (keys) => keys.length })
  expectTypeOf(count.data).toEqualTypeOf<number | undefined>()
  return useQuery(['todos', id], { select }).data
}

export function useLists() {
  const list = useList(['todos'], {
    where: { done: false, title: { gte: 'a', in: ['a', 'b'] } },
    orderBy: ['title', 'desc'],
  })
  expectTypeOf(list.data).toEqualTypeOf<Rows<Todo>>()
  expectTypeOf(list.count).toEqualTypeOf<number | undefined>()
  useList(['todos'], { where: (todo, key) => todo.title === key.trim(), orderBy: 'done' })
  useList(['shapes'], { where: { kind: 'box', side: { lt: 3 } }, orderBy: 'radius' })
  useList(['extra'], { where: { any: 1, other: { gt: 'a' } }, orderBy: 'thing' })
  const titles = useList(['todos'], { select: (rows) => rows.map(([, todo]) => todo.title) })
  expectTypeOf(titles.data).toEqualTypeOf<string[] | undefined>()
  expectTypeOf(useSuspenseList(['todos']).data).toEqualTypeOf<NonNullable<Rows<Todo>>>()
  expectTypeOf(useList<{ n: number }>(['virtual'], { orderBy: 'n' }).data).toEqualTypeOf<
    Rows<{ n: number }>
  >()
  watchList(useRiptide(), ['todos'], ({ data }) => expectTypeOf(data).toEqualTypeOf<Rows<Todo>>(), {
    where: (todo) => todo.done,
  })
  // @ts-expect-error No such field.
  useList(['todos'], { where: { dnoe: true } })
  // @ts-expect-error Not the field's type.
  useList(['todos'], { where: { title: { gt: 1 } } })
  // @ts-expect-error No such kind.
  useList(['shapes'], { where: { kind: 'cone' } })
  // @ts-expect-error No such field.
  useList(['todos'], { orderBy: ['titel', 'desc'] })
  void preload(useRiptide(), ['todos'], { where: { done: true }, orderBy: ['title', 'desc'] })
  // @ts-expect-error No such field.
  void preload(useRiptide(), ['todos'], { where: { dnoe: true } })
  // @ts-expect-error No such field.
  void preload(useRiptide(), ['todos'], { orderBy: 'titel' })
  const forAnyPath: PreloadOptions = { limit: 3 }
  void preload(useRiptide(), ['todos'], forAnyPath)
  // @ts-expect-error No such key.
  usePending(['todo'])
}

export function useUnchecked() {
  expectTypeOf(useQuery(parts).data).toBeUnknown()
  expectTypeOf(useQuery(['todos', ...parts]).data).toBeUnknown()
  expectTypeOf(useQuery<number>(['virtual']).data).toEqualTypeOf<number | undefined>()
  expectTypeOf(useEntries<number>(['virtual']).data).toEqualTypeOf<Rows<number>>()
  void useMutation().set(parts, 1)
}

export function useWrongPaths() {
  // @ts-expect-error No such key.
  useQuery(['todo'])
  // @ts-expect-error No such field.
  useQuery(['todos', id, 'titel'])
  // @ts-expect-error An array is a leaf.
  useQuery(['todos', id, 'tags', 0])
  // @ts-expect-error Any string is not one of two keys.
  useQuery(['settings', id])
  // @ts-expect-error The key lacks its prefix.
  useQuery(['users', 'ann'])
  // @ts-expect-error The known start of a path is checked.
  useQuery(['todo', ...parts])
  // @ts-expect-error No such key.
  useKeys(['todo'])
  // @ts-expect-error No such key.
  useEntries(['todo'])
  // @ts-expect-error No such key.
  usePaginatedQuery(['todo'], { pageSize: 5 })
  // @ts-expect-error No such key.
  useLocal(['todo'])
  // @ts-expect-error No such key.
  useSuspenseQuery(['todo'])
  // @ts-expect-error No such key.
  void preload(useRiptide(), ['todo'])
  // @ts-expect-error No such key.
  useRiptide().watch(['todo'], () => {})
  // @ts-expect-error The expected type does not override the declared one.
  const result: QueryResult<string> = useQuery(['todos', id])
  // @ts-expect-error Nor here.
  const value: string | undefined = useRiptide().get(['todos', id])
  return [result, value]
}

export function useWrites() {
  const { merge, set, remove, update, mutate } = useMutation()
  void merge(['todos', id], { done: true, due: { hour: null }, title: undefined })
  void merge(['todos'], { [id]: { done: true } })
  void merge(['settings', 'theme'], 'dark')
  void set(['todos', id], { title: '', done: false, tags: [] })
  void remove(['todos', id, 'due'])
  void update(['todos', id], (todo) => void todo.tags.push('home'))
  void update(['settings', 'size'], (size) => size + 1)
  void mutate({ merge: { settings: { size: 1 } }, delete: { todos: { [id]: 1 } } })
  void mutate(Mutation.putMerge(['todos', id], {}))
  // @ts-expect-error Wrong type.
  void merge(['todos', id], { done: 'yes' })
  // @ts-expect-error No such field.
  void merge(['todos', id], { done: true, titel: '' })
  // @ts-expect-error An array is written whole.
  void merge(['todos', id], { tags: [undefined] })
  // @ts-expect-error Not one of the two.
  void merge(['settings', 'theme'], 'blue')
  // @ts-expect-error `set` takes the whole value.
  void set(['todos', id], { title: '' })
  // @ts-expect-error A write's path has no missing part.
  void remove(['todos', maybe])
  // @ts-expect-error No such key.
  void remove(['todo'])
  // @ts-expect-error Wrong type.
  void update(['todos', id], (todo) => void (todo.done = 1))
  // @ts-expect-error Wrong type.
  void update(['settings', 'size'], () => 'large')
  // @ts-expect-error Wrong type.
  void mutate({ merge: { settings: { size: '1' } } })
  // @ts-expect-error No such key.
  void mutate({ delete: { todo: 1 } })
  // @ts-expect-error Wrong type.
  useLocal(['settings', 'size'])[1]('large')
}
