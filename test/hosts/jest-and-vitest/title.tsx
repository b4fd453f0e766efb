import { useConnectionStatus, useMutation, useQuery } from 'riptide-react'

export function Title() {
  const { data } = useQuery<string>(['doc', 'title'])
  const { set, error } = useMutation()
  const { status } = useConnectionStatus()
  return (
    <>
      <h1>{data}</h1>
      <button onClick={() => set(['doc', 'title'], 'Final')}>Finish</button>
      {status !== 'ready' && <p role="status">Offline</p>}
      {error && <p role="alert">Not saved</p>}
    </>
  )
}
