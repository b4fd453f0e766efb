import { RiptideError } from '../../tree/error.js'
import { openPostgres } from './postgres.js'
import { openSqlite } from './sqlite.js'
import type { Store } from './store.js'

/** Whether a text is meant as the address of a PostgreSQL database. */
export const isPostgres = (address: string): boolean => /^postgres(ql)?:\/\//i.test(address)

/** A text with the password of each address in it left out. */
export const redact = (text: string): string =>
  text.replace(/(:\/*[^\s:/@]*:).*@/g, '$1***@').replace(/(password=)[^\s&"]*/gi, '$1***')

/** What to call a database in a message: its host and its name, and nothing that may be secret. */
export function nameOf(address: string): string {
  // An unescaped "/", "?" or "#" in a password would pass its start off as the host and port.
  const [, rest = ''] =
    /^[^/]*\/\/(?:.*@)?(.*)$/s.exec(address.replace(/[?&]password=.*/is, '')) ?? []
  return `postgres://${rest.split(/[?#]/)[0]}`
}

/** An error of a store, in words for its operator. */
export function storeError(doing: string, name: string, cause: unknown): RiptideError {
  const { code, message } = cause as NodeJS.ErrnoException
  const problem =
    code === 'ERR_INVALID_URL' || cause instanceof URIError
      ? 'its address is not a URL. Percent-encode the special characters of its password.'
      : redact(message)
  // No `cause`: that of a bad address would print the password.
  return new RiptideError('storage', `Cannot ${doing} ${name}: ${problem}`)
}

/** Opens the store at `sqlite:FILE` or `postgres://…`. */
export async function openStore(address: unknown, mode: 'read' | 'write'): Promise<Store> {
  const text = typeof address === 'string' ? address : ''
  const file = /^sqlite:(?:\/\/)?(.+)$/is.exec(text)?.[1]
  if (!isPostgres(text) && (!file || file === ':memory:')) {
    const message = 'A store is sqlite:FILE, or postgres://USER:PASSWORD@HOST:PORT/DATABASE.'
    throw new RiptideError('invalid_option', message)
  }
  const name = file ? `sqlite:${file}` : nameOf(text)
  try {
    return await (file ? openSqlite(file, mode) : openPostgres(text, name, mode))
  } catch (cause) {
    throw storeError('open', name, cause)
  }
}
