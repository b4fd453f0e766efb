// All that the server asks of a database. docs/internals/stored-format.md has the tables.
import { RiptideError } from '../../tree/error.js'

/** The version of the stored format that this release reads and writes. */
export const FORMAT = 1

/** How long a process may be silent, in ms, before the others take it for dead. */
export const LEASE = 10_000

/** The most entries in one page of the log. */
export const PAGE = 500

/** An entry's place in the log. The random token tells it from another history's entry. */
export interface Position {
  seq: number
  token: string
}

/** One committed batch. */
export interface Entry extends Position {
  /** The size of the tree after it. */
  treeBytes: number
  body: string
}

/**
 * The entries after a position; a full page may have more behind it. Undefined if the position is
 * not in the log: it was trimmed, or the data was replaced.
 */
export type Page = Entry[] | undefined

/** Which stores a new tree may go into: one never used, also one with no data, or any. */
export type Overwrite = 'new' | 'empty' | 'any'

/** Receives a store's contents: each part of its checkpoint, then that position, then the entries. */
export interface Loader {
  part(body: string): void
  checkpoint(at: Omit<Entry, 'body'>): void
  entry(entry: Entry): void
}

/** A checkpoint, and a log of what followed it. Any method but `close` may fail and be called again. */
export interface Store {
  /** What to call it in a message. It holds no password. */
  readonly name: string
  /** Whether several processes may use it at once. */
  readonly shared: boolean
  /** Whether it has never been given a tree. */
  isNew(): Promise<boolean>
  /** Reads everything as of one moment. */
  load(loader: Loader): Promise<void>
  read(after: Position): Promise<Page>
  /** Takes the lock on the log's head, and reads. By then each earlier `append` has ended either way. */
  lock(after: Position): Promise<Page>
  /** Commits an entry durably, and gives up the lock. If it fails, the entry may be there or not. */
  append(entry: Entry): Promise<void>
  /** Gives up the lock, if it is held. Never fails. */
  unlock(): Promise<void>
  /** Stores a part of the checkpoint at a position. It counts for nothing until `publish`. */
  addPart(at: Position, index: number, body: string): Promise<void>
  /** Makes a checkpoint the current one, unless a later one is, and drops what it outdates. */
  publish(at: Position, parts: number): Promise<void>
  /** Drops the parts of a checkpoint that was never published. */
  discard(at: Position): Promise<void>
  /** Replaces everything with a checkpoint, in one transaction. Returns whether it was allowed to. */
  replace(parts: Iterable<string>, at: Omit<Entry, 'seq'>, overwrite: Overwrite): Promise<boolean>
  /** Renews a process's lease. Gives the processes that have one. */
  renew(process: string): Promise<string[]>
  /** Calls `wake` with the number of an entry that was appended. It may miss some. */
  listen(wake: (seq: number) => void): void
  /** Gives up the lease, if any, and the connection. */
  close(): Promise<void>
}

/** Makes a page of the rows from a position on, the position's own row first. */
export const toPage = ([first, ...rest]: Entry[], after: Position): Page =>
  first?.seq === after.seq && first.token === after.token ? rest : undefined

/** Refuses a format that this release does not know. */
export function checkFormat(format: unknown): void {
  if (format === FORMAT) return
  const message = `it has format ${format}, and this release reads only format ${FORMAT}. It is left as it is: upgrade riptide-react.`
  throw new RiptideError('storage', message)
}

/** The failure of a store whose rows do not add up. */
export const damaged = (problem: string): RiptideError =>
  new RiptideError('storage', `it is damaged: ${problem}. Restore it from a backup.`)

/** Feeds a loader from a store that stands still, given the means to read it in pages. */
export async function feed(
  loader: Loader,
  head: Omit<Entry, 'body'> & { parts: number },
  readParts: (from: number) => Promise<string[]> | string[],
  readLog: (after: Position) => Promise<Page> | Page,
): Promise<void> {
  for (let read = 0; read < head.parts;) {
    const bodies = await readParts(read)
    if (!bodies.length) throw damaged('a part of its checkpoint is missing')
    for (const body of bodies) loader.part(body)
    read += bodies.length
  }
  loader.checkpoint(head)
  for (let at: Position = head, more = true; more;) {
    const page = (await readLog(at)) ?? []
    for (const entry of page) {
      if (entry.seq !== at.seq + 1) throw damaged(`entry ${at.seq + 1} of its log is missing`)
      loader.entry((at = entry))
    }
    more = page.length === PAGE
  }
}
