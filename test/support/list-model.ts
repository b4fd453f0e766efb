// A list as a plain filter and sort, to hold every view to. Fields take their values from VALUES, but
// for `n`, which is any number from 0.

/** In ascending order. The last two tie. */
export const VALUES = [
  undefined,
  null,
  false,
  true,
  -1.5,
  0,
  2,
  10,
  '',
  '10',
  '2',
  'Z',
  'a',
  '\uffff',
  '😀',
  [1],
  { a: 1 },
]
const rank = (value) => (value && typeof value === 'object' ? 99 : VALUES.indexOf(value))

function passes(value, test) {
  if (!test || typeof test !== 'object') return value === test
  return Object.entries(test).every(([operator, operand]) => {
    if (operator === 'in') return operand.includes(value)
    const gap =
      typeof value !== typeof operand
        ? NaN
        : typeof value === 'number'
          ? value - operand
          : rank(value) - rank(operand)
    return { gt: gap > 0, gte: gap >= 0, lt: gap < 0, lte: gap <= 0 }[operator]
  })
}

export function filterAndSort(rows, { where = {}, orderBy, reverse, min = '', max = '~' }) {
  const [field, direction] = [orderBy].flat()
  const rankOf = field === 'n' ? (n) => n ?? -1 : rank
  const sorted = Object.entries(rows)
    .filter(([id]) => id >= min && id < max)
    .filter(([id, row]) =>
      typeof where === 'function'
        ? where(row, id)
        : Object.entries(where).every(([name, test]) => passes(row[name], test)),
    )
    .sort(([a], [b]) => (a < b ? -1 : 1))
    .sort(([, a], [, b]) => (rankOf(a[field]) - rankOf(b[field])) * (direction === 'desc' ? -1 : 1))
  return reverse ? sorted.reverse() : sorted
}
