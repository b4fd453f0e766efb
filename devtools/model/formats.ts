// A value is typed as JSON, or a string as the plain text that it holds.

/** The ways to type a value, with their names. */
export const FORMATS = { text: 'Text', json: 'JSON' }
export type Format = keyof typeof FORMATS

function parse(text: string): unknown {
  try {
    return JSON.parse(text)
  } catch {
    return undefined
  }
}

/** The format in which a value is edited. A field of one line would drop a string's line breaks. */
export const formatOf = (value: unknown): Format =>
  typeof value === 'string' && !/[\n\r]/.test(value) ? 'text' : 'json'

/** The format that a new value seems to be in. Broken JSON is a slip to report, not a string. */
export const guessFormat = (text: string): Format =>
  /^\s*["[{]/.test(text) || parse(text) !== undefined ? 'json' : 'text'

/** A text of the other format in this one. Whatever is not a string's JSON stays as it was typed. */
export function reformat(text: string, format: Format): string {
  if (format === 'json') return parse(text) === undefined ? JSON.stringify(text) : text
  const value = parse(text)
  return formatOf(value) === 'text' ? (value as string) : text
}
