// Renders in StrictMode, and fails a test in which React logs a warning.
import { cleanup, configure, renderHook } from '@testing-library/react'
import { Component, type ReactNode } from 'react'
import { afterEach, beforeEach, expect, vi } from 'vitest'

Object.assign(globalThis, { IS_REACT_ACT_ENVIRONMENT: true })
configure({ reactStrictMode: true })

let logged: unknown[][] = []

beforeEach(() => {
  logged = []
  vi.spyOn(console, 'error').mockImplementation((...args) => void logged.push(args))
})

afterEach(() => {
  cleanup()
  vi.useRealTimers()
  vi.restoreAllMocks()
  expect(logged).toEqual([])
})

/** For a test that throws in a render, which React logs. Its warnings still count. */
export function allowRenderErrors() {
  vi.mocked(console.error).mockImplementation((...args) => {
    const thrown = args.some((arg) => arg instanceof Error) || /^The above error/.test(args[0])
    if (!thrown) logged.push(args)
  })
}

/** Like `renderHook`, and `seen` lists each distinct result that was rendered. */
export function mount(kit, useHook, initialProps?) {
  const seen = []
  const rendered = renderHook(
    (props) => {
      const result = useHook(props)
      if (seen.at(-1) !== result) seen.push(result)
      return result
    },
    { wrapper: kit.wrapper, initialProps },
  )
  return { ...rendered, seen }
}

/** Shows what was thrown as a button, which tries again. */
export class Boundary extends Component<{ children: ReactNode; onReset?(): void }> {
  state = { error: undefined }
  static getDerivedStateFromError = (error) => ({ error })

  render() {
    const { error } = this.state
    const reset = () => {
      this.props.onReset?.()
      this.setState({ error: undefined })
    }
    return error ? <button onClick={reset}>{error.code}</button> : this.props.children
  }
}

/** Rows under keys of one length, which the Elixir server can delete safely. */
export const key = (at: number) => `k${String(at).padStart(6, '0')}`
export const rows = (count: number, step = 1) =>
  Object.fromEntries(Array.from({ length: count }, (_, at) => [key(at * step), { n: at * step }]))
