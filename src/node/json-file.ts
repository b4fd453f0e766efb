import { constants } from 'node:buffer'
import { readFile } from 'node:fs/promises'
import { RiptideError } from '../tree/error.js'
import { isRecord, type Tree } from '../tree/record.js'
import { copyValue } from '../tree/value.js'
import { findSyntaxFault } from './json-syntax.js'

/** JSON starts with an ASCII character, so zero bytes tell the encoding even without a mark. */
function encodingOf([a, b, c, d]: Buffer): string {
  if ((a === 0 && b === 0) || (c === 0 && d === 0)) return 'utf-32'
  if ((a === 0xff && b === 0xfe) || b === 0) return 'utf-16le'
  return (a === 0xfe && b === 0xff) || a === 0 ? 'utf-16be' : 'utf-8'
}

function position(text: string, offset: number): string {
  const lines = text.slice(0, offset).split(/\r\n?|\n/)
  return `line ${lines.length}, column ${lines.at(-1)!.length + 1}`
}

function show(text: string, offset: number): string {
  const code = text.codePointAt(offset)
  if (code === undefined) return 'the end of the file'
  if (code > 0x20 && code < 0x7f) return JSON.stringify(text[offset])
  return `U+${code.toString(16).toUpperCase().padStart(4, '0')}`
}

function parse(bytes: Buffer): Tree {
  if (bytes.length > constants.MAX_STRING_LENGTH) {
    throw new Error('it is over 512 MB, the most that Node can parse. Save it without indentation.')
  }
  const encoding = encodingOf(bytes)
  if (encoding === 'utf-32') throw new Error('it is in UTF-32, or is not text. Save it as UTF-8.')
  let text: string
  try {
    text = new TextDecoder(encoding, { fatal: true }).decode(bytes)
  } catch {
    // A legacy code page cannot be told from another, and a guess would store the wrong letters.
    const lossy = new TextDecoder(encoding).decode(bytes)
    const where = position(lossy, lossy.indexOf('\ufffd'))
    throw new Error(`${where} is not valid ${encoding.toUpperCase()}. Save the file as UTF-8.`)
  }
  // A tool that adds a byte-order mark may not notice the one that is there.
  text = text.replace(/^\ufeff+/, '')
  let value: unknown
  try {
    value = JSON.parse(text)
  } catch (cause) {
    const { offset, expected } = findSyntaxFault(text)
    const problem = `${position(text, offset)}: expected ${expected}, found ${show(text, offset)}.`
    throw new Error(problem, { cause })
  }
  if (!isRecord(value)) throw new Error('it must hold one JSON object, such as {"todos": {}}.')
  return (copyValue(value, [], 'json') ?? {}) as Tree
}

/** Reads a tree from a JSON file in UTF-8 or UTF-16. Gives undefined if there is no such file. */
export async function readTree(file: string, role: string): Promise<Tree | undefined> {
  try {
    return parse(await readFile(file))
  } catch (cause) {
    const { code, message } = cause as NodeJS.ErrnoException
    if (code === 'ENOENT') return undefined
    const problem = code === 'EISDIR' ? 'it is a directory.' : message
    throw new RiptideError('storage', `Cannot read the ${role} ${file}: ${problem}`, { cause })
  }
}

/** `readTree`, for a file that has to be there. */
export async function requireTree(file: string, role: string): Promise<Tree> {
  const tree = await readTree(file, role)
  if (tree) return tree
  throw new RiptideError('storage', `Cannot read the ${role} ${file}: there is no such file.`)
}
