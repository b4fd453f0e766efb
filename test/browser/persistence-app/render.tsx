import { renderToString } from 'react-dom/server'
import { createClient, dehydrate } from 'riptide-react'
import { App, Count } from './app.js'

/** The page as a server renders it, with the todos and without the counter. */
export async function render(template, url, transport) {
  const client = createClient({ transport })
  await client.fetch(['todos'])
  const state = dehydrate(client)
  client.close()
  const html = renderToString(
    <App url={url} state={state}>
      <Count />
    </App>,
  )
  return template
    .replace('<!--html-->', () => html)
    .replace('<!--state-->', () => `<script id="state" type="application/json">${state}</script>`)
}
