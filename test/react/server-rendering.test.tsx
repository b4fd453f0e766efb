// @vitest-environment happy-dom
import { act, render } from '@testing-library/react'
import { lazy, StrictMode, Suspense, useEffect } from 'react'
import { hydrateRoot } from 'react-dom/client'
import { renderToString } from 'react-dom/server'
import {
  dehydrate,
  HydrationBoundary,
  preload,
  RiptideProvider,
  useConnectionStatus,
  useKeys,
  useLocal,
  useMutation,
  usePaginatedQuery,
  useQuery,
  useSuspenseQuery,
} from 'riptide-react'
import { describe, expect, it, onTestFinished, vi } from 'vitest'
import { BACKENDS, kitOn } from '../support/backends.js'
import { allowRenderErrors, rows } from './harness.js'

const todos = { a: { title: 'Milk' }, b: { title: 'Tea' } }
/** Each text that `Title` has committed. */
let titles = []

function Title({ id = 'a' }) {
  const { data, status } = useQuery(['todos', id])
  const text = data?.title ?? status
  useEffect(() => void (titles.at(-1) === text || titles.push(text)), [text])
  return <p>{text}</p>
}

const Suspended = () => <p>{useSuspenseQuery(['todos', 'a']).data.title}</p>

const app = (state, children, provider) => (
  <StrictMode>
    <RiptideProvider {...provider}>
      <HydrationBoundary state={state}>{children}</HydrationBoundary>
    </RiptideProvider>
  </StrictMode>
)

/** Renders as a server does, checking that no socket opens, and returns what hydrates the result. */
function serve(state, children) {
  const open = vi.fn()
  const container = document.createElement('div')
  container.innerHTML = renderToString(app(state, children, { transport: { open } }))
  titles = []
  const problems = []
  async function hydrate({ client }, ui = children) {
    const options = { onRecoverableError: (error) => problems.push(error) }
    const root = await act(async () => hydrateRoot(container, app(state, ui, { client }), options))
    onTestFinished(() => act(() => root.unmount()))
    expect(open).not.toHaveBeenCalled()
  }
  return { container, hydrate, problems }
}

describe.each(BACKENDS)('on the %s server', (backend) => {
  function setUp(data: object = { todos, feed: rows(9) }, client = {}) {
    const kit = kitOn(backend, { data, client })
    async function stateOf(load = (client) => client.fetch(['todos'])) {
      const { client } = kit.addClient()
      await load(client)
      const state = dehydrate(client)
      client.close()
      return state
    }
    const rename = async (title) => {
      void kit.addClient().client.merge(['todos', 'a'], { title })
      await kit.settled()
    }
    return { ...kit, stateOf, rename }
  }

  it('renders fetched data, hydrates it with no loading state, and goes live', async () => {
    const kit = setUp()
    const page = serve(await kit.stateOf(), <Title />)
    const node = page.container.firstChild
    expect(page.container.innerHTML).toBe('<p>Milk</p>')
    await kit.rename('Oat')
    kit.network.setOffline(true)
    await page.hydrate(kit)
    expect(kit.client.get(['todos'])).toEqual(todos)
    act(() => kit.network.setOffline(false))
    await kit.settled()
    await kit.rename('Soy')
    expect([titles, page.problems]).toEqual([['Milk', 'Oat', 'Soy'], []])
    expect(page.container.firstChild).toBe(node)
  })

  it('matches although the client has live data, local values and writes', async () => {
    const kit = setUp()
    function Rest() {
      const { status, pendingWrites } = useConnectionStatus()
      const parts = [status, pendingWrites, useLocal(['tab'])[0], useMutation().isPending]
      return <p>{[...parts, useKeys(['feed']).status].join()}</p>
    }
    const page = serve(
      await kit.stateOf(),
      <>
        <Title />
        <Rest />
      </>,
    )
    kit.client.watch(['todos', 'a'], () => {})
    kit.client.watch(['feed'], () => {})
    await kit.rename('Oat')
    kit.network.holdCasts()
    kit.network.setLatency(60_000)
    void kit.client.local.merge(['tab'], 2)
    void kit.client.merge(['todos', 'c'], { title: 'Jam' })
    await page.hydrate(kit)
    expect([titles, page.problems]).toEqual([['Milk', 'Oat'], []])
    expect(page.container.textContent).toBe('Oatready,1,2,false,success')
    expect(Object.keys(kit.client.get(['todos']))).toEqual(['a', 'b', 'c'])
  })

  it('matches with a warm cache, and does not fall back to its older value', async () => {
    const kit = setUp()
    await kit.client.fetch(['todos', 'a'])
    kit.network.setOffline(true)
    await kit.rename('Oat')
    const page = serve(await kit.stateOf(), <Title />)
    await page.hydrate(kit)
    expect([titles, page.problems]).toEqual([['Oat'], []])
  })

  it('matches with a warm cache and no state', async () => {
    const kit = setUp()
    await kit.client.fetch(['todos'])
    const page = serve(undefined, <Title />)
    await page.hydrate(kit)
    expect([titles, page.problems]).toEqual([['loading', 'Milk'], []])
  })

  it('matches in a part that hydrates after a cast', async () => {
    const kit = setUp()
    const ui = (Late) => (
      <>
        <Title />
        <Suspense>
          <Late />
        </Suspense>
      </>
    )
    const page = serve(await kit.stateOf(), ui(Suspended))
    let arrive
    await page.hydrate(kit, ui(lazy(() => new Promise((resolve) => (arrive = resolve)))))
    await kit.rename('Oat')
    expect(page.container.textContent).toBe('OatMilk')
    await act(async () => arrive({ default: Suspended }))
    expect([page.container.textContent, page.problems]).toEqual(['OatOat', []])
  })

  it('leaves a suspending query without data to the browser', async () => {
    const kit = setUp()
    const page = serve(
      undefined,
      <Suspense fallback="Wait">
        <Suspended />
      </Suspense>,
    )
    expect(page.container.textContent).toBe('Wait')
    await page.hydrate(kit)
    await kit.settled()
    expect(page.container.textContent).toBe('Milk')
    expect(page.problems).toMatchObject([
      { message: expect.stringMatching(/Fetch it before dehydrate/) },
    ])
  })

  it('renders a first page, and a loadMore in the first effect gets the second', async () => {
    const kit = setUp()
    let asked = false
    function Feed() {
      const pages = usePaginatedQuery(['feed'], { pageSize: 2 })
      useEffect(() => {
        if (!asked) pages.loadMore()
        asked = true
      })
      return <p>{`${pages.data.map(([, { n }]) => n)} ${pages.hasMore}`}</p>
    }
    const page = serve(
      await kit.stateOf((client) => preload(client, ['feed'], { pageSize: 2 })),
      <Feed />,
    )
    expect(page.container.textContent).toBe('0,1 true')
    await page.hydrate(kit)
    await kit.settled()
    expect([page.container.textContent, page.problems]).toEqual(['0,1,2,3 true', []])
  })

  it('shares nothing between requests, and nests', async () => {
    const kit = setUp()
    const a = await kit.stateOf((client) => client.fetch(['todos', 'a']))
    const b = await kit.stateOf((client) => client.fetch(['todos', 'b']))
    const both = (
      <>
        <Title />
        <Title id="b" />
      </>
    )
    const nested = <HydrationBoundary state={b}>{both}</HydrationBoundary>
    const pages = [serve(a, both), serve(b, both), serve(null, both), serve(a, nested)]
    expect(pages.map(({ container }) => container.textContent)).toEqual([
      'Milkloading',
      'loadingTea',
      'loadingloading',
      'MilkTea',
    ])
  })

  it('shows a state at once after a navigation, unless the client knows better', async () => {
    const kit = setUp()
    const state = await kit.stateOf()
    await kit.rename('Oat')
    await kit.client.fetch(['todos', 'a'])
    kit.network.setOffline(true)
    titles = []
    const { container } = render(
      app(
        state,
        <>
          <Title />
          <Title id="b" />
        </>,
        { client: kit.client },
      ),
    )
    expect(container.textContent).toBe('OatTea')
    expect(titles).not.toContain('loading')
  })

  it('does not give a state to the next user', async () => {
    let user = 'ann'
    const kit = setUp({ todos }, { auth: () => ({ user }) })
    const ui = app(await kit.stateOf(), <Title />, { client: kit.client })
    const first = render(ui)
    await kit.settled()
    first.unmount()
    kit.client.watch(['feed'], () => {})
    await kit.addClient().client.remove(['todos'])
    user = 'bob'
    await kit.client.reauthenticate()
    titles = []
    render(ui)
    await kit.settled()
    expect(titles).not.toContain('Milk')
  })

  it('writes a state that is safe in a script tag, and holds no unaccepted write', async () => {
    const title = '</script><!--<script>&amp;\u2028"\\'
    const kit = setUp({ todos: JSON.parse(`{"__proto__":${JSON.stringify({ title })}}`) })
    await kit.client.fetch(['todos'])
    void kit.client.merge(['todos', 'b'], { title: 'Unaccepted' })
    const state = dehydrate(kit.client)
    expect(state).not.toMatch(/[<>&\u2028]|Unaccepted/)
    const holder = document.createElement('div')
    holder.innerHTML = `<script type="application/json">${state}</script>`
    expect(
      serve(holder.firstChild.textContent, <Title id="__proto__" />).container.textContent,
    ).toBe(title)
  })
})

it.each([{}, '{', '{"version":2}', 'null'])('says that %j is not a state', (state) => {
  allowRenderErrors()
  expect(() => serve(state, null)).toThrow(/must be the text that dehydrate returned/)
})
