import { expect, onTestFinished, test, vi } from 'vitest'
import { createClient, listSubscriptions, watchList } from 'riptide-react/core'
import { createServer } from 'riptide-react/server'
import { liveListsOf } from '../../src/client/live-lists.js'

test('the devtools can list and hear the lists of a client', async () => {
  const server = createServer({ data: { todos: { a: { due: 2 }, b: { due: 1 }, c: { due: 9 } } } })
  const client = createClient({ transport: server.transport() })
  onTestFinished(() => client.close())
  const lists = liveListsOf(client.port)
  let heard: unknown
  lists.onChange.add(() => (heard = lists.describe()))

  const options = { where: { due: { lt: 5 } }, orderBy: 'due', limit: 1 }
  const stop = watchList(client, ['todos'], () => {}, options)
  await vi.waitFor(() =>
    expect(heard).toMatchObject([
      {
        path: ['todos'],
        where: [['due', 'lt', 5]],
        orderBy: 'due',
        limit: 1,
        count: 2,
        shown: 1,
        query: listSubscriptions(client)[0]!.key,
        source: 'branch',
      },
    ]),
  )
  stop()
  await vi.waitFor(() => expect(heard).toEqual([]))
})
