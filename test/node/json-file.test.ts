import { mkdtempSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { afterAll, expect, test } from 'vitest'
import { readTree } from '../../src/node/json-file.js'

const folder = mkdtempSync(join(tmpdir(), 'riptide-json-'))
afterAll(() => rmSync(folder, { recursive: true }))

function read(content) {
  writeFileSync(join(folder, 'seed.json'), content)
  return readTree(join(folder, 'seed.json'), 'seed')
}

const text = '{\r\n"a": "Café 😀"\r\n}\r\n'

test.each([
  ['UTF-8', text],
  ['UTF-8 with a mark', `\ufeff${text}`],
  ['UTF-16LE', Buffer.from(text, 'utf16le')],
  ['UTF-16LE with a mark', Buffer.from(`\ufeff${text}`, 'utf16le')],
  ['UTF-16BE', Buffer.from(text, 'utf16le').swap16()],
  ['UTF-16BE with a mark', Buffer.from(`\ufeff${text}`, 'utf16le').swap16()],
])('%s reads the same', async (_, content) => {
  expect(await read(content)).toEqual({ a: 'Café 😀' })
})

test.each([
  ['{\n"a": 1,\n}', 'line 3, column 1: expected a key in double quotes, found "}"'],
  ['{\r\n"a": [1, {}, []]\r\n"b": 2}', 'line 3, column 1: expected a comma or }'],
  ['{\r"a": NaN}', 'line 2, column 6: expected a value'],
  ['{"a": "C:\\dir"}', 'line 1, column 10: expected a closing quote or a valid escape'],
  ['{\n“a”: 1}', 'line 2, column 1: expected a key in double quotes, found U+201C'],
  ['{"a" 1}', 'line 1, column 6: expected a colon'],
  ['{}\n{}', 'line 2, column 1: expected the end of the file'],
  ['{"a": {"b": 1}', 'found the end of the file'],
  ['', 'line 1, column 1: expected a value'],
  ['[]', 'must hold one JSON object'],
  ['{"a": 1e999}', 'Infinity at ["a"]'],
  [Buffer.from('{\n"a": "é"}', 'latin1'), 'line 2, column 7 is not valid UTF-8'],
])('%j is refused with its cause', async (content, message) => {
  await expect(read(content)).rejects.toThrow(message)
})
