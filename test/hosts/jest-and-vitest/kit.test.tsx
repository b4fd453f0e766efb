// Each way in which a test can change what a hook shows, with no `act` of its own.
import { fireEvent, render, renderHook, screen } from '@testing-library/react'
import { Suspense, useEffect, useState } from 'react'
import * as riptide from 'riptide-react'
import { createTestKit } from 'riptide-react/testing'
import { Title } from './title'

const runner = typeof jest === 'undefined' ? vi : jest
const PATH = ['doc', 'title']
const heading = () => screen.getByRole('heading').textContent

describe.each(['real', 'fake'])('under %s timers', (timers) => {
  let kit
  beforeEach(() => {
    if (timers === 'fake') runner.useFakeTimers()
    kit = createTestKit({ data: { doc: { title: 'Draft' } }, client: { onError() {} } })
  })
  afterEach(async () => {
    await kit.close()
    runner.useRealTimers()
  })
  const show = (ui) => render(ui, { wrapper: kit.wrapper })
  const hook = (use) => renderHook(use, { wrapper: kit.wrapper }).result

  test.each([
    ['its own client', () => kit.client.set(PATH, 'New')],
    ['another client', () => kit.addClient().client.set(PATH, 'New')],
    ['the server', () => kit.server.merge(PATH, 'New')],
  ])('a write by %s shows', async (_, write) => {
    show(<Title />)
    await kit.settled()
    await write()
    await kit.settled()
    expect(heading()).toBe('New')
  })

  test('a click shows at once, and its refusal later', async () => {
    show(<Title />)
    await kit.settled()
    kit.network.refuseNextWrite()
    fireEvent.click(screen.getByText('Finish'))
    expect(heading()).toBe('Final')
    await kit.client.fetch(PATH)
    await kit.settled()
    expect([heading(), screen.getByRole('alert').textContent]).toEqual(['Draft', 'Not saved'])
  })

  test('a drop and released casts show', async () => {
    show(<Title />)
    await kit.settled()
    kit.network.drop()
    await kit.settled()
    const release = kit.network.holdCasts()
    await kit.server.merge(PATH, 'New')
    expect(heading()).toBe('Draft')
    release()
    await kit.settled()
    expect([heading(), kit.network.connects]).toEqual(['New', 2])
  })

  test('an effect that follows the data may set state', async () => {
    const result = hook(() => {
      const { data } = riptide.useQuery(PATH)
      const [copy, setCopy] = useState()
      useEffect(() => setCopy(data), [data])
      return copy
    })
    await kit.settled()
    await kit.client.set(PATH, 'New')
    expect(result.current).toBe('New')
  })

  test('a suspended component loads while the test awaits something else', async () => {
    const Suspending = () => <h1>{riptide.useSuspenseQuery(PATH).data}</h1>
    show(
      <Suspense>
        <Suspending />
      </Suspense>,
    )
    await kit.client.fetch(PATH)
    await kit.addClient().client.fetch(PATH)
    await kit.settled()
    expect(heading()).toBe('Draft')
  })

  test('local values, pages, undo and presence follow', async () => {
    const result = hook(() => ({
      title: riptide.useQuery(PATH),
      local: riptide.useLocal(['draft']),
      page: riptide.usePaginatedQuery(['rows'], { pageSize: 1 }),
      undo: riptide.useUndo(),
      room: riptide.usePresence(['room'], { name: 'Ada' }),
    }))
    await kit.server.merge(['rows'], { a: 1, b: 2 })
    await kit.settled()
    result.current.local[1]('text')
    result.current.page.loadMore()
    await kit.client.set(PATH, 'New')
    await kit.settled()
    expect(result.current.local[0]).toBe('text')
    expect(result.current.page.data).toHaveLength(2)
    expect(result.current.undo.canUndo).toBe(true)
    expect(Object.keys(kit.server.get(['room']))).toHaveLength(1)
  })

  test('a large write arrives', async () => {
    const text = 'é'.repeat(3_000_000)
    await kit.client.set(PATH, text)
    expect(kit.server.get(PATH) === text).toBe(true)
  })

  test("React still warns of the test's own state", () => {
    const error = runner.spyOn(console, 'error').mockImplementation(() => {})
    hook(() => useState(0)).current[1](1)
    expect(error.mock.calls[0][0]).toContain('not wrapped in act')
    error.mockRestore()
  })
})
