import type { IncomingMessage } from 'node:http'
import { RiptideError } from '../tree/error.js'

/** The browser origins to accept besides local ones: a list, or `'*'` for all. */
export type Origins = readonly string[] | '*'

const LOCAL = /^(localhost|.+\.localhost|127(\.\d+){3}|\[::1\])$/

const parse = (origin: string): URL | undefined =>
  URL.canParse(origin) ? new URL(origin) : undefined

// `URL.origin` is "null" for the schemes of app shells and extensions.
const spell = ({ protocol, host }: URL): string => `${protocol}//${host}`

/**
 * Makes the test of a handshake. Any page can open a socket to this machine, and only its origin
 * tells it apart. A program that is not a browser sends none. `ownUrls` gives the pages that the
 * same HTTP server serves.
 */
export function originCheck(
  origins: Origins = [],
  ownUrls: () => string[] = () => [],
): (request: IncomingMessage) => boolean {
  if (origins === '*' || origins.includes('*')) return () => true
  const allowed = [origins].flat().map((origin) => {
    const url = parse(origin)
    if (url?.host) return spell(url)
    const message = `${JSON.stringify(origin)} is not an origin. Write one as https://app.example.com.`
    throw new RiptideError('invalid_option', message)
  })
  return ({ headers }) => {
    const origin = headers.origin ?? headers['sec-websocket-origin']
    if (origin === undefined) return true
    const url = parse(String(origin))
    if (!url) return false
    const own = ownUrls().map((page) => spell(new URL(page)))
    return LOCAL.test(url.hostname) || [...allowed, ...own].includes(spell(url))
  }
}
