import { HydrationBoundary } from 'riptide-react'
import { asUser } from '@/lib/riptide'
import { Editor } from './editor'

export default async function Page({ params }: { params: Promise<{ id: string }> }) {
  const { id } = await params
  const { user, state } = await asUser((client, user) => client.fetch(['todos', user, id]))
  return (
    <HydrationBoundary state={state}>
      <Editor path={['todos', user, id, 'text']} />
    </HydrationBoundary>
  )
}
