'use client'
import Link from 'next/link'
import { useEntries } from 'riptide-react'

export function Todos({ user }: { user: string }) {
  const { data, isStale } = useEntries<{ text: string }>(['todos', user])
  if (!data) return <p>Loading…</p>
  return (
    <ul aria-busy={isStale}>
      {data.map(([id, { text }]) => (
        <li key={id}>
          <Link href={`/todos/${id}`}>{text}</Link>
        </li>
      ))}
    </ul>
  )
}
