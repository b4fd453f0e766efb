import 'server-only'
import { createClient, dehydrate, type RiptideClient } from 'riptide-react'
import { login } from './login'
import { getSession } from './session'

/** Runs `work` on a client of its own, as the request's user. Returns all that it has read. */
export async function asUser(work: (client: RiptideClient, user: string) => Promise<unknown>) {
  const { user, token } = await getSession()
  const client = createClient({
    url: process.env.RIPTIDE_URL,
    auth: login(token),
    timeout: 5000,
  })
  try {
    await work(client, user)
    return { user, state: dehydrate(client) }
  } finally {
    client.close()
  }
}
