// @vitest-environment happy-dom
import { cleanup, render } from '@testing-library/react'
import { RiptideDevtools } from 'riptide-react/devtools'
import { createTestKit } from 'riptide-react/testing'
import { afterEach, expect, onTestFinished, test, vi } from 'vitest'

afterEach(cleanup)

function setUp() {
  const kit = createTestKit()
  onTestFinished(() => kit.close())
  const logged = vi.spyOn(console, 'error').mockImplementation(() => {})
  onTestFinished(() => logged.mockRestore())
  return { ...kit, logged }
}

test("in an app's own tests it adds its button, warns of nothing, and leaves nothing", async () => {
  const { client, wrapper, settled, logged } = setUp()
  const { container, unmount } = render(<RiptideDevtools />, { wrapper })
  void client.merge(['a'], 1)
  await settled()
  expect(container.innerHTML).toBe('')
  expect(
    document.querySelector('riptide-devtools')!.shadowRoot!.querySelector('button'),
  ).toBeTruthy()
  unmount()
  await settled()
  expect(document.querySelector('riptide-devtools')).toBe(null)
  expect(client.connection.events.size).toBe(0)
  expect(logged).not.toHaveBeenCalled()
})

test('without a client, it says how to give it one', () => {
  setUp()
  expect(() => render(<RiptideDevtools />)).toThrow(/inside <RiptideProvider>, or give it a client/)
})

test.each([0, 1.5, NaN, Infinity])('a historyLimit of %s is refused', (limit) => {
  const { client } = setUp()
  expect(() => render(<RiptideDevtools client={client} historyLimit={limit} />)).toThrow(
    `historyLimit must be a whole number from 1, not ${limit}.`,
  )
})
