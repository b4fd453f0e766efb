import { HydrationBoundary, UUID } from 'riptide-react'
import { asUser } from '@/lib/riptide'
import { Todos } from './todos'

async function add(form: FormData) {
  'use server'
  const text = String(form.get('text'))
  await asUser((client, user) => client.set(['todos', user, UUID.ascending()], { text }))
}

export default async function Page() {
  const { user, state } = await asUser((client, user) => client.fetch(['todos', user]))
  return (
    <HydrationBoundary state={state}>
      <Todos user={user} />
      <form action={add}>
        <input name="text" aria-label="New task" />
        <button>Add</button>
      </form>
    </HydrationBoundary>
  )
}
