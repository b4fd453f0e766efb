// Each library, showing the 50 highest counts among the rows that are not done.
import {
  BTreeIndex,
  createCollection,
  eq,
  localOnlyCollectionOptions,
  useLiveQuery,
} from '@tanstack/react-db'
import { memo, type ReactNode } from 'react'
import { RiptideProvider, useList } from 'riptide-react'
import { createQueries, createStore } from 'tinybase'
import { useCreateQueries, useResultSortedRowIds, useRow } from 'tinybase/ui-react'
import type { Row } from '../rows.js'
import { connect } from '../scripted-server.js'

export const LIMIT = 50

type Rows = Record<string, Row>

export interface ListContender {
  /** The list. Nothing is filtered or sorted until it is mounted. */
  list: ReactNode
  write(id: string, count: number): unknown
  /** Waits for the microtasks that end a write, untimed. */
  stored?(): Promise<unknown>
  /** Has the server answer, untimed. */
  settle?(): Promise<unknown>
}

export const textOf = ({ title, count }: Row): string => `${title}: ${count}`

const Item = memo(function Item({ row }: { row: Row }) {
  return <li>{textOf(row)}</li>
})

async function riptide(text: string): Promise<ListContender> {
  const { client, server } = await connect(() => `{"rows":${text}}`)
  client.watch(['rows'], () => {})
  await server.settle()
  function List() {
    const options = { where: { done: false }, orderBy: ['count', 'desc'], limit: LIMIT } as const
    return useList<Row>(['rows'], options).data!.map(([id, row]) => <Item key={id} row={row} />)
  }
  return {
    list: (
      <RiptideProvider client={client}>
        <List />
      </RiptideProvider>
    ),
    write: (id, count) => client.merge(['rows', id, 'count'], count),
    settle: () => server.settle(),
  }
}

/** `orderBy` with `limit` needs an index: made by the first query that can use it, or ahead of that. */
const tanstack = (indexes: 'automatic' | 'ahead') => async (text: string) => {
  const rows = createCollection(
    localOnlyCollectionOptions({
      getKey: (row: Row & { id: string }) => row.id,
      initialData: Object.entries(JSON.parse(text) as Rows).map(([id, row]) => ({ id, ...row })),
      defaultIndexType: BTreeIndex,
      autoIndex: indexes === 'automatic' ? 'eager' : 'off',
    }),
  )
  await rows.preload()
  if (indexes === 'ahead') rows.createIndex((row) => row.count)
  function List() {
    const { data } = useLiveQuery({
      query: (q) =>
        q
          .from({ row: rows })
          .where(({ row }) => eq(row.done, false))
          .orderBy(({ row }) => row.count, 'desc')
          .limit(LIMIT),
    })
    return data.map((row) => <Item key={row.id} row={row} />)
  }
  let written: ReturnType<typeof rows.update>
  return {
    list: <List />,
    write: (id, count) => (written = rows.update(id, (draft) => void (draft.count = count))),
    stored: () => written.isPersisted.promise,
  } satisfies ListContender
}

function tinybase(text: string): ListContender {
  const store = createStore().setTable('rows', JSON.parse(text))
  const define = () =>
    createQueries(store).setQueryDefinition('open', 'rows', ({ select, where }) => {
      select('count')
      where('done', false)
    })
  const OwnItem = memo(function OwnItem({ id }: { id: string }) {
    return <li>{textOf(useRow('rows', id, store) as unknown as Row)}</li>
  })
  function List() {
    const queries = useCreateQueries(store, define)
    const ids = useResultSortedRowIds('open', 'count', true, 0, LIMIT, queries)
    return ids.map((id) => <OwnItem key={id} id={id} />)
  }
  return { list: <List />, write: (id, count) => store.setCell('rows', id, 'count', count) }
}

export const listContenders = {
  riptide,
  tanstack: tanstack('automatic'),
  tanstackAhead: tanstack('ahead'),
  tinybase,
}
