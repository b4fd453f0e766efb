import { lazy, useEffect } from 'react'
import { createRoot, hydrateRoot } from 'react-dom/client'
import { pipeline, useRiptide } from 'riptide-react'
import { persistenceOf } from 'riptide-react/persistence'
import { App, Count } from './app.js'

const errors = []
const onError = (error) => errors.push(`${error.code}: ${error.message}`)

function Exposed() {
  const client = useRiptide()
  useEffect(() => {
    const increment = () => void pipeline(client, (pipe) => pipe.increment(['stats', 'n']))
    Object.assign(window, { client, errors, increment, device: persistenceOf(client) })
  }, [client])
  return <Count />
}

const root = document.querySelector('#root')
const url = new URLSearchParams(location.search).get('socket')
const state = document.querySelector('#state')?.textContent
// A part of a server-rendered page that hydrates when the test says so: after the cache has loaded.
const Late = lazy(
  () => new Promise((resolve) => (window.hydrateRest = () => resolve({ default: Exposed }))),
)
const app = <App {...{ url, state, onError }}>{state ? <Late /> : <Exposed />}</App>
if (state) hydrateRoot(root, app)
else createRoot(root).render(app)
