import { render, screen } from '@testing-library/react'
import userEvent from '@testing-library/user-event'
import { createTestKit, type TestKit } from 'riptide-react/testing'
import { Title } from './title'

let kit: TestKit
beforeEach(async () => {
  // Without `onError`, a refused write is logged.
  kit = createTestKit({ data: { doc: { title: 'Draft' } }, client: { onError() {} } })
  render(<Title />, { wrapper: kit.wrapper })
  await kit.settled()
})
afterEach(() => kit.close())

test("shows another user's edit", async () => {
  await kit.addClient().client.set(['doc', 'title'], 'Second draft')
  await screen.findByText('Second draft')
})

test('sends an offline edit once back online', async () => {
  kit.network.setOffline(true)
  await screen.findByText('Offline')
  await userEvent.click(screen.getByText('Finish'))
  expect(screen.getByRole('heading').textContent).toBe('Final')
  expect(kit.server.get(['doc', 'title'])).toBe('Draft')

  kit.network.setOffline(false)
  await kit.settled()
  expect(kit.server.get(['doc', 'title'])).toBe('Final')
})

test('takes back a refused edit', async () => {
  kit.network.refuseNextWrite()
  await userEvent.click(screen.getByText('Finish'))
  await screen.findByText('Not saved')
  expect(screen.getByRole('heading').textContent).toBe('Draft')
})
