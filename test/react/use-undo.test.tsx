// @vitest-environment happy-dom
import { act, cleanup, render, renderHook } from '@testing-library/react'
import { StrictMode } from 'react'
import { renderToString } from 'react-dom/server'
import { useQuery, useUndo } from 'riptide-react'
import { afterEach, describe, expect, it } from 'vitest'
import { BACKENDS, kitOn } from '../support/backends.js'

Object.assign(globalThis, { IS_REACT_ACT_ENVIRONMENT: true })
afterEach(cleanup)

describe.each(BACKENDS)('on the %s server', (backend) => {
  function setUp() {
    const kit = kitOn(backend, { data: { t: { a: 1 } } })
    const wrapper = ({ children }) => (
      <StrictMode>
        <kit.wrapper>{children}</kit.wrapper>
      </StrictMode>
    )
    return { ...kit, wrapper }
  }

  it('undoes and redoes, with functions that keep their identity', async () => {
    const { client, server, wrapper, settled } = setUp()
    const { result } = renderHook(
      () => ({ ...useUndo({ paths: [['t']], limit: Infinity }), data: useQuery(['t']).data }),
      { wrapper },
    )
    await settled()
    const { undo, redo } = result.current
    await act(() => client.merge(['t', 'a'], 2))
    expect(result.current).toMatchObject({ canUndo: true, canRedo: false, data: { a: 2 } })
    await act(undo)
    expect(result.current).toMatchObject({ canUndo: false, canRedo: true, data: { a: 1 } })
    await act(redo)
    expect(result.current).toMatchObject({ undo, redo, canUndo: true })
    expect(server.read(['t'])).toEqual({ a: 2 })
  })

  it('shares a history, and renders only the components that read its state', async () => {
    const { client, wrapper, settled } = setUp()
    let renders = 0
    const row = renderHook(() => (renders++, useUndo().group), { wrapper })
    const toolbar = renderHook(() => ({ ...useUndo(), data: useQuery(['t']).data }), { wrapper })
    await settled()
    const before = renders
    await act(() =>
      row.result.current(() => (client.set(['t', 'a'], 2), client.set(['t', 'b'], 3))),
    )
    await act(toolbar.result.current.undo)
    expect(toolbar.result.current).toMatchObject({ canUndo: false, data: { a: 1 } })
    expect(client.get(['t', 'b'])).toBeUndefined()
    expect(renders).toBe(before)
  })

  it('keeps the history while one user replaces another, and ends it with the last', async () => {
    const { client, wrapper, settled } = setUp()
    const Can = () => String(useUndo().canUndo)
    client.watch(['t'], () => {})
    const { container, rerender } = render(<Can key="a" />, { wrapper })
    await settled()
    await act(() => client.merge(['t', 'a'], 2))
    rerender(<Can key="b" />)
    await settled()
    expect(container.textContent).toBe('true')
    rerender(null)
    await settled()
    await client.merge(['t', 'a'], 3)
    rerender(<Can />)
    expect(container.textContent).toBe('false')
  })
})

it('renders on a server without connecting', () => {
  const { wrapper: Wrapper, network } = kitOn('reference')
  const Can = () => String(useUndo().canUndo)
  expect(
    renderToString(
      <Wrapper>
        <Can />
      </Wrapper>,
    ),
  ).toBe('false')
  expect(network.connects).toBe(0)
})
