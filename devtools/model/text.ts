import { toCriteria, type Condition, type Criteria } from '../../src/tree/criteria.js'
import { child, isBranch } from '../../src/tree/node.js'
import type { Path } from '../../src/tree/path.js'
import type { Range } from '../../src/tree/range.js'
import { isRecord } from '../../src/tree/record.js'
import { eachKey, sizeOf } from './branch.js'
import { leafJson } from './json.js'

const numbers = new Intl.NumberFormat('en-US')

/** 1,234. */
export const count = (value: number): string => numbers.format(value)

/** "1 key", "2 keys". */
export const plural = (value: number, one: string, many = `${one}s`): string =>
  `${count(value)} ${value === 1 ? one : many}`

/** A key as it is, or quoted where it could be misread. */
export const keyText = (key: string): string =>
  /^[^\s/"{},\p{C}]+$/u.test(key) ? key : JSON.stringify(key)

/** todos/a1/done. */
export const pathText = (path: Path): string => (path.length ? path.map(keyText).join('/') : '/')

/** Several paths in one: todos/a1/{done, title}. */
export function pathsText(paths: readonly Path[]): string {
  const [first] = paths
  if (!first || paths.length === 1) return first ? pathText(first) : ''
  let shared = 0
  while (paths.every((path) => shared < path.length - 1 && path[shared] === first[shared])) shared++
  const rest = paths.map((path) => pathText(path.slice(shared))).join(', ')
  return shared ? `${pathText(first.slice(0, shared))}/{${rest}}` : rest
}

/** The options of an indexed list, from their JSON. A stored one may be damaged. */
function listText(json: string): string {
  try {
    const options = JSON.parse(json) as Range
    return criteriaText({ ...toCriteria(options), limit: options.limit })
  } catch {
    return json
  }
}

/** min "a", max "m", limit 20. */
export function rangeText({ min, max, limit, list }: Range = {}): string {
  if (list !== undefined) return listText(list)
  const parts = [
    min !== undefined && `min ${JSON.stringify(min)}`,
    max !== undefined && `max ${JSON.stringify(max)}`,
    limit !== undefined && `limit ${limit}`,
  ]
  return parts.filter(Boolean).join(', ')
}

const SIGNS = { gt: '>', gte: '≥', lt: '<', lte: '≤' }

function conditionText([field, operator, operand]: Condition): string {
  if (operator !== 'in') return `${keyText(field)} ${SIGNS[operator]} ${brief(operand, 40)}`
  const test = operand.length === 1 ? `= ${brief(operand[0], 40)}` : `in ${brief(operand, 60)}`
  return `${keyText(field)} ${test}`
}

/** where open = true, by due desc, limit 50. */
export function criteriaText(list: Criteria & Range): string {
  const { where, orderBy, descending, reverse } = list
  const filter = typeof where === 'function' ? 'a function' : where.map(conditionText).join(' and ')
  const parts = [
    filter && `where ${filter}`,
    orderBy !== undefined && `by ${keyText(orderBy)}${descending ? ' desc' : ''}`,
    reverse && 'reverse',
    rangeText(list),
  ]
  return parts.filter(Boolean).join(', ')
}

/** The first keys of a branch: a, b, c, … */
export function keysText(branch: unknown, room = 100): string {
  let text = ''
  for (const key of eachKey(branch)) {
    if (text.length > room) return `${text}, …`
    text += (text && ', ') + keyText(key).slice(0, room)
  }
  return text
}

const pad = (value: number, width = 2): string => String(value).padStart(width, '0')

/** 15:04:05.123, in local time. */
export function clock(time: number): string {
  const at = new Date(time)
  const seconds = [at.getHours(), at.getMinutes(), at.getSeconds()].map((part) => pad(part))
  return `${seconds.join(':')}.${pad(at.getMilliseconds(), 3)}`
}

/** A round trip: 0.4 ms, 38 ms, 1.2 s. */
export const duration = (ms: number): string =>
  ms >= 999.5
    ? `${(ms / 1000).toFixed(1)} s`
    : `${ms < 1 && ms ? ms.toFixed(1) : Math.round(ms)} ms`

/** Characters of JSON as a size: 840 B, 12 kB, 3.4 MB. */
export function size(characters: number): string {
  if (characters < 1000) return `${characters} B`
  if (characters < 999_500) return `${Math.round(characters / 1000)} kB`
  return `${(characters / 1e6).toFixed(1)} MB`
}

/** An age: 5 s, 3 min, 2 h, 4 d. */
export function age(ms: number): string {
  const seconds = Math.max(Math.floor(ms / 1000), 0)
  if (seconds < 60) return `${seconds} s`
  if (seconds < 3600) return `${Math.floor(seconds / 60)} min`
  const hours = Math.floor(seconds / 3600)
  return hours < 48 ? `${hours} h` : `${Math.floor(hours / 24)} d`
}

/** A value on one line of about `room` characters. Its cost does not grow with the value. */
export function brief(value: unknown, room = 100): string {
  if (typeof value === 'string') {
    return value.length > room ? `${leafJson(value.slice(0, room))}…` : leafJson(value)
  }
  const array = Array.isArray(value)
  if (!array && !isBranch(value)) {
    if (value instanceof Date) return `Date(${leafJson(value)})`
    return typeof value === 'object' || typeof value === 'function'
      ? leafJson(value).replace(/^"|"$/g, '')
      : String(value)
  }
  if (!array && !isRecord(value)) return `{${plural(sizeOf(value), 'key')}}`
  let text = ''
  for (const key of array ? value.keys() : eachKey(value)) {
    if (text) text += ', '
    if (text.length >= room) {
      text += '…'
      break
    }
    if (!array) text += `${keyText(key as string).slice(0, room)}: `
    const item: unknown = array ? value[key as number] : child(value, key as string)
    text += brief(item, Math.max(room - text.length - 2, 0))
  }
  return array ? `[${text}]` : `{${text}}`
}
