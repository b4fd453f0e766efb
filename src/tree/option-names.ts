// Call these only under `if (process.env.NODE_ENV !== 'production')`, written out in place: a
// bundler then drops the call, the names and this file.

/** The keys of each member of a union. */
type Keys<Options> = Options extends object ? keyof Options : never

/** Every name of an options type. The compiler keeps such a list whole. */
export type OptionNames<Options> = Record<Keys<Options>, 1>

/** The options of a range. */
export const RANGE_OPTIONS = { min: 1, max: 1, limit: 1 } as const

/** The same for a client, whose ranges may be reversed. */
export const REVERSIBLE_OPTIONS = { min: 1, max: 1, limit: 1, reverse: 1 } as const

const warned = /* @__PURE__ */ new Set<string>()

/** How many letters must be added, dropped, replaced or swapped to make one word of the other. */
function distance(a: string, b: string): number {
  const rows: number[][] = []
  const at = (i: number, j: number): number => rows[i]?.[j] ?? Infinity
  for (let i = 0; i <= a.length; i++) {
    const row: number[] = (rows[i] = [i])
    for (let j = 1; j <= b.length; j++) {
      const replaced = at(i - 1, j - 1) + Number(a[i - 1] !== b[j - 1])
      const swapped = a[i - 1] === b[j - 2] && a[i - 2] === b[j - 1] ? at(i - 2, j - 2) : Infinity
      row[j] = Math.min(replaced, at(i - 1, j) + 1, at(i, j - 1) + 1, swapped + 1)
    }
  }
  return at(a.length, b.length)
}

function advise(wrong: string, names: string[]): string {
  const gaps = names.map((name) => distance(wrong.toLowerCase(), name.toLowerCase()))
  const gap = Math.min(...gaps)
  return gap <= Math.max(1, wrong.length / 3)
    ? `Did you mean "${names[gaps.indexOf(gap)]}"?`
    : `Its options are ${names.join(', ')}.`
}

/** Warns of each option that `owner` does not have, once. */
export function warnOfUnknown<Options>(
  owner: string,
  options: Options,
  names: NoInfer<OptionNames<Options>>,
): void {
  if (typeof options !== 'object' || !options) return
  for (const name of Object.keys(options)) {
    if (Object.hasOwn(names, name)) continue
    const warning = `riptide-react: ${owner} has no option "${name}", and ignores it.`
    if (warned.has(warning)) continue
    warned.add(warning)
    console.warn(`${warning} ${advise(name, Object.keys(names))}`)
  }
}
