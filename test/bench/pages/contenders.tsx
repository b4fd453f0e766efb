// Each library, holding the same rows in the way that its own guide recommends.
import { observable } from '@legendapp/state'
import { useSelector } from '@legendapp/state/react'
import { createContext, useContext, useSyncExternalStore, type ReactNode } from 'react'
import { RiptideProvider, useKeys, useQuery } from 'riptide-react'
import { createStore } from 'tinybase'
import { Provider, useRow, useRowIds } from 'tinybase/ui-react'
import { create } from 'zustand'
import { immer } from 'zustand/middleware/immer'
import { check, type Row } from '../rows.js'
import { castFrame, connect } from '../scripted-server.js'

type Rows = Record<string, Row>

export interface Contender {
  useRow(id: string): Row | undefined
  /** All the ids, live. */
  useIds?(): readonly string[]
  /** Gives the function that sets a row's count. Only that function is timed. */
  writer(id: string, count: number): () => unknown
  wrap?(children: ReactNode): ReactNode
  /** Runs after a batch of writes, untimed. */
  settle?(writes: number): Promise<void>
  close?(): void
}

/** The floor: a row and a listener for each id, with no tree, no order and no checks. */
function floor(text: string): Contender {
  const rows = new Map(Object.entries(JSON.parse(text) as Rows))
  const listeners = new Map<string, () => void>()
  const sources = new Map<string, Parameters<typeof useSyncExternalStore<Row | undefined>>>()
  const sourceOf = (id: string) => {
    const subscribe = (listener: () => void) => {
      listeners.set(id, listener)
      return () => listeners.delete(id)
    }
    if (!sources.has(id)) sources.set(id, [subscribe, () => rows.get(id)])
    return sources.get(id)!
  }
  return {
    useRow: (id) => useSyncExternalStore(...(sources.get(id) ?? sourceOf(id))),
    writer: (id, count) => () => {
      rows.set(id, { ...rows.get(id)!, count })
      listeners.get(id)!()
    },
  }
}

const StoreContext = createContext<Contender | undefined>(undefined)

function StoreProvider({ store, children }: { store: Contender; children: ReactNode }) {
  return <StoreContext.Provider value={store}>{children}</StoreContext.Provider>
}

/** The floor under a provider: React checks the context of each sibling that it skips. */
function provided(text: string): Contender {
  const store = floor(text)
  return {
    ...store,
    useRow: (id) => useContext(StoreContext)!.useRow(id),
    wrap: (children) => <StoreProvider store={store}>{children}</StoreProvider>,
  }
}

/** Its hooks take the store as an argument, or find it in a provider as Riptide's do. */
function tinybase(text: string, provide = false): Contender {
  const store = createStore().setTable('rows', JSON.parse(text))
  const given = provide ? undefined : store
  return {
    useRow: (id) => useRow('rows', id, given) as unknown as Row,
    useIds: () => useRowIds('rows', given),
    wrap: (children) => (provide ? <Provider store={store}>{children}</Provider> : children),
    writer: (id, count) => () => store.setCell('rows', id, 'count', count),
  }
}

function legend(text: string): Contender {
  const state$ = observable({ rows: JSON.parse(text) as Rows })
  return {
    useRow: (id) => useSelector(state$.rows[id]),
    writer: (id, count) => () => state$.rows[id]!.count.set(count),
  }
}

function zustand(text: string): Contender {
  const useStore = create(immer(() => ({ rows: JSON.parse(text) as Rows })))
  return {
    useRow: (id) => useStore((state) => state.rows[id]),
    writer: (id, count) => () => useStore.setState((draft) => void (draft.rows[id]!.count = count)),
  }
}

/** A client that holds all the rows under one live subscription, as a list's would. */
async function riptide(text: string) {
  const { client, server } = await connect(() => `{"rows":${text}}`)
  client.watch(['rows'], () => {})
  await server.settle()
  const reader = {
    useRow: (id: string) => useQuery<Row>(['rows', id]).data,
    useIds: () => useKeys(['rows']).data!,
    wrap: (children: ReactNode) => <RiptideProvider client={client}>{children}</RiptideProvider>,
    close: () => client.close(),
  }
  return { client, server, reader }
}

async function local(text: string): Promise<Contender> {
  const { client, reader } = await riptide(text)
  return {
    ...reader,
    writer: (id, count) => () => client.local.merge(['rows', id, 'count'], count),
  }
}

async function optimistic(text: string): Promise<Contender> {
  const { client, server, reader } = await riptide(text)
  return {
    ...reader,
    writer: (id, count) => () => client.merge(['rows', id, 'count'], count),
    async settle(writes) {
      check('Frames sent', server.inbox.length, writes)
      await server.settle()
    },
  }
}

async function cast(text: string): Promise<Contender> {
  const { server, reader } = await riptide(text)
  return {
    ...reader,
    writer(id, count) {
      const frame = castFrame({ rows: { [id]: { count } } })
      return () => server.deliver(frame)
    },
  }
}

export const contenders = {
  floor,
  provided,
  tinybase,
  tinybaseProvided: (text: string) => tinybase(text, true),
  legend,
  zustand,
  local,
  optimistic,
  cast,
}
