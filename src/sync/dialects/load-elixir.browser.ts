// What a browser's bundle has in place of load-elixir.ts: only the Elixir server's clients download it.
import { toError } from '../../tree/error.js'
import type { ElixirDialect } from './elixir/dialect.js'

type Loaded = typeof ElixirDialect

let loaded: Loaded | undefined
let retries = 0

/**
 * Some versions of Chromium remember a failed import for as long as the page lives. Their error
 * names its URL, and they do ask for one that differs.
 */
async function importAfresh(cause: unknown): Promise<Loaded> {
  const url = /Failed to fetch dynamically imported module: ([^\s?]+)/.exec(String(cause))?.[1]
  const fresh = url && `${url}?retry=${++retries}`
  const module = fresh && (await import(/* @vite-ignore */ /* webpackIgnore: true */ fresh))
  if (module?.ElixirDialect) return module.ElixirDialect
  throw cause
}

async function download(): Promise<Loaded> {
  try {
    return (loaded = await import('./elixir/dialect.js').then(
      ({ ElixirDialect }) => ElixirDialect,
      importAfresh,
    ))
  } catch (cause) {
    throw toError(cause, 'network', 'Could not download the code for the Elixir server')
  }
}

/** The class of the Elixir dialect, or a promise of it while it has to be downloaded. */
export const loadElixir = (): Loaded | Promise<Loaded> => loaded ?? download()
