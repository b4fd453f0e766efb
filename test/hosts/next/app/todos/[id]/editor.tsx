'use client'
import { useMutation, useSuspenseQuery } from 'riptide-react'

export function Editor({ path }: { path: string[] }) {
  const { data = '' } = useSuspenseQuery<string>(path)
  const { set } = useMutation()
  return <input aria-label="Task" value={data} onChange={(e) => set(path, e.target.value)} />
}
