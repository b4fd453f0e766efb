// Format 1: see docs/internals/stored-format.md. What users have stored must load for good.
import type { Listed } from '../store/region.js'
import type { WriteData } from '../sync/port.js'
import type { Mutation } from '../tree/apply.js'
import { RiptideError } from '../tree/error.js'
import type { Path } from '../tree/path.js'
import type { Range } from '../tree/range.js'
import { isRecord, type Tree } from '../tree/record.js'
import type { StorageTransaction } from './storage.js'

/** The version that this code reads and writes. */
export const VERSION = 1

/** A write that the server has not answered. */
export interface WriteRecord extends Pick<
  WriteData,
  'client' | 'id' | 'mutation' | 'steps' | 'needs' | 'increments' | 'requires' | 'times'
> {
  /** Absent if nobody had ever logged in: it belongs to the first who does. */
  user?: string | undefined
  /** `user` was the last one to log in, and the page that made it had not logged in yet. */
  guessed?: true | undefined
  optimistic: boolean
  /** The server may have applied it. */
  tried: boolean
  /** The tab that is sending it; or, while it is `guessed`, that awaits its login. */
  sender?: string | undefined
  /** For each increment, a confirmed value of its counter that does not include this write. */
  counters?: unknown[] | undefined
}

/** One query's data. Its mutations are stored apart, numbered from 0. */
export interface RegionRecord {
  path: Path
  range?: Range | undefined
  end?: string | undefined
  /** For a list's window, what lies beyond it. Its keys are those of its rows. */
  extent?: Omit<Listed, 'keys'> | undefined
  /** Names its list of mutations, which only ever grows. */
  log: string
  length: number
  /** The characters in all its mutations, and in those that it began with. */
  size: number
  firstSize: number
  savedAt: number
  /** The application's version of its data. */
  version?: CacheVersion
}

/** What the `version` option may be. */
export type CacheVersion = string | number | undefined

/** The user of a write that was set aside. It is not JSON, and so is no user's name. */
export const UNCLAIMED = '?'

/** JSON in printable ASCII, so that any storage takes it as a key. */
const ascii = (value: unknown): string =>
  JSON.stringify(value).replace(
    /[^ -~]|\//g,
    (unit) => `\\u${unit.charCodeAt(0).toString(16).padStart(4, '0')}`,
  )

/** A user as keys and records name them. */
export const userName = (user: unknown): string => ascii(user ?? null)

/** The keys, and the prefixes of those that are listed. */
export const KEYS = {
  format: 'format',
  lastUser: 'last-user',
  account: (user = ''): string => `account/${user}`,
  writes: 'write/',
  write: (order: number, { client, id }: WriteData): string =>
    `write/${String(order).padStart(16, '0')}/${client}/${id}`,
  regions: (user?: string): string => (user ? `region/${user}/` : 'region/'),
  region: (user: string, { path, range }: Pick<RegionRecord, 'path' | 'range'>): string =>
    `region/${user}/${ascii([path, range?.min, range?.max, range?.list ?? range?.limit])}`,
  allData: 'data/',
  data: (log: string, index: number): string => `data/${log}/${index}`,
}

/** The place in the queue that a write's key gives it. */
export const orderOf = (key: string): number => Number(key.split('/')[1]) || 0

/** The error for storage that a later release has written. */
export const newerFormat = (): RiptideError =>
  new RiptideError(
    'storage',
    'The stored data is in a newer or unknown format, and is left untouched. Load the latest release of the app.',
  )

/** The record in a text, if it is one and passes the check. */
function parse<Value>(
  text: string | undefined,
  check: (record: Tree) => unknown,
): Value | undefined {
  try {
    const record: unknown = JSON.parse(text!)
    return isRecord(record) && check(record) ? (record as Value) : undefined
  } catch {
    return undefined
  }
}

const isMutation = (value: unknown): boolean =>
  isRecord(value) && isRecord(value.merge) && isRecord(value.delete)

const isPath = (value: unknown): boolean =>
  Array.isArray(value) && value.every((key) => typeof key === 'string')

/** The storage's id, if it has been set up. Throws if its format is not ours. */
export async function readFormat(transaction: StorageTransaction): Promise<string | undefined> {
  const text = await transaction.get(KEYS.format)
  const format = parse<{ id: string }>(text, ({ version }) => version === VERSION)
  if (text !== undefined && !format) throw newerFormat()
  return format?.id
}

/** A stored write; undefined if it is damaged. */
export const parseWrite = (text: string | undefined): WriteRecord | undefined =>
  parse(
    text,
    ({ client, id, mutation, increments = [], requires = [], times = [] }) =>
      typeof client === 'string' &&
      Number.isInteger(id) &&
      isMutation(mutation) &&
      [...(requires as unknown[]), ...(times as unknown[])].every(isPath) &&
      (increments as Tree[]).every(({ path, by }) => isPath(path) && typeof by === 'number'),
  )

/** A stored region; undefined if it is damaged. */
export const parseRegion = (text: string | undefined): RegionRecord | undefined =>
  parse(
    text,
    ({ path, log, length, size, firstSize, savedAt }) =>
      isPath(path) &&
      typeof log === 'string' &&
      [length, size, firstSize, savedAt].every(Number.isFinite),
  )

/** A stored mutation; undefined if it is damaged. */
export const parseMutation = (text: string | undefined): Mutation | undefined =>
  parse(text, isMutation)

let lastTick = 0

/** A number that follows the clock, and is above every earlier one and above `seen`. */
export const tick = (seen = 0): number => (lastTick = Math.max(Date.now(), lastTick + 1, seen + 1))
