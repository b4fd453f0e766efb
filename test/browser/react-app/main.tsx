import { Component, StrictMode, Suspense, type ReactNode } from 'react'
import { createRoot } from 'react-dom/client'
import {
  RiptideProvider,
  useConnectionStatus,
  useMutation,
  useQuery,
  useSuspenseQuery,
} from 'riptide-react'

/** Each answer arrives several keystrokes late. */
class SlowSocket extends WebSocket {
  override send(frame) {
    setTimeout(() => super.send(frame), 100)
  }
}

function Title() {
  const { data = '' } = useQuery<string>(['note', 'title'])
  const { merge } = useMutation()
  const onChange = ({ target }) => void merge(['note', 'title'], target.value)
  return <input value={data} onChange={onChange} />
}

const Pending = () => <output>{useConnectionStatus().pendingWrites}</output>
const Secret = () => <p>{useSuspenseQuery<string>(['secret', 'text']).data}</p>

class Boundary extends Component<{ children: ReactNode }> {
  state = { error: undefined }
  static getDerivedStateFromError = (error) => ({ error })

  render() {
    const { error } = this.state
    const reset = () => this.setState({ error: undefined })
    return error ? <button onClick={reset}>{error.body}</button> : this.props.children
  }
}

createRoot(document.getElementById('root')!).render(
  <StrictMode>
    <RiptideProvider url={new URLSearchParams(location.search).get('url')} WebSocket={SlowSocket}>
      <Title />
      <Pending />
      <Boundary>
        <Suspense fallback="Wait">
          <Secret />
        </Suspense>
      </Boundary>
    </RiptideProvider>
  </StrictMode>,
)
