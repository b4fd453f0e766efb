const SPACE = /[ \t\r\n]*/y
const SCALAR = /true|false|null|-?(?:0|[1-9]\d*)(?:\.\d+)?(?:[eE][+-]?\d+)?/y
// eslint-disable-next-line no-control-regex -- JSON forbids these characters in a string.
const STRING_PART = /[^"\\\0-\x1f]+|\\(?:["\\/bfnrt]|u[\da-fA-F]{4})/y

/** Where a text stops being JSON, and what should have stood there. */
export interface SyntaxFault {
  offset: number
  expected: string
}

/** Finds the first fault of a text that `JSON.parse` refused: its own message often has no position. */
export function findSyntaxFault(text: string): SyntaxFault {
  const closers: string[] = []
  let offset = 0
  const match = (pattern: RegExp): boolean => {
    pattern.lastIndex = offset
    const found = pattern.test(text)
    if (found) offset = pattern.lastIndex
    return found
  }
  const take = (char: string): boolean => match(SPACE) && text[offset] === char && ++offset > 0
  const finishString = (): boolean => {
    while (match(STRING_PART));
    return text[offset] === '"' && ++offset > 0
  }
  const fault = (expected: string): SyntaxFault => ({ offset, expected })

  for (;;) {
    if (closers.at(-1) === '}') {
      if (!take('"')) return fault('a key in double quotes')
      if (!finishString()) return fault('a closing quote or a valid escape')
      if (!take(':')) return fault('a colon')
    }
    const closer = take('{') ? '}' : take('[') ? ']' : undefined
    if (closer) {
      if (!take(closer)) {
        closers.push(closer)
        continue
      }
    } else if (take('"')) {
      if (!finishString()) return fault('a closing quote or a valid escape')
    } else if (!match(SCALAR)) return fault('a value')
    while (closers.length && take(closers.at(-1)!)) closers.pop()
    match(SPACE)
    if (!closers.length) return fault('the end of the file')
    if (!take(',')) return fault(`a comma or ${closers.at(-1)}`)
  }
}
