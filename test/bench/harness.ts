// What the cases share: taking turns, medians, and Markdown.
import { join } from 'node:path'
import { pathToFileURL } from 'node:url'

type Cell = string | number

/** The directory of the build under test. */
export function dist(): string {
  const { BENCH_DIST } = process.env
  if (!BENCH_DIST) throw new Error('Run this file through `npm run bench`.')
  return BENCH_DIST
}

/** Imports a file of the build under test, such as 'src/core.js'. */
export const load = (file: string) => import(pathToFileURL(join(dist(), file)).href)

export function median(values: number[]): number {
  const sorted = values.toSorted((a, b) => a - b)
  return (sorted[(sorted.length - 1) >> 1]! + sorted[sorted.length >> 1]!) / 2
}

/**
 * Samples each contender once a round, so that the machine's noise falls on all alike. The first
 * in line changes each round. Gives each one's samples, without those of the warm-up.
 */
export async function takeTurns<Sample>(
  contenders: (() => Sample | Promise<Sample>)[],
  rounds: number,
  warmUp = 0,
): Promise<Sample[][]> {
  const samples = contenders.map((): Sample[] => [])
  for (let round = 0; round < warmUp + rounds; round++) {
    for (let turn = 0; turn < contenders.length; turn++) {
      const at = (round + turn) % contenders.length
      const sample = await contenders[at]!()
      if (round >= warmUp) samples[at]!.push(sample)
    }
  }
  return samples
}

/**
 * How many times as long one contender takes as another: the median of their ratios in each round.
 * The machine's speed changes between rounds, so a ratio of two pooled medians is far less steady.
 */
export const ratioOf = (rounds: number[][], others: number[][]): number =>
  median(rounds.map((times, round) => median(times) / median(others[round]!)))

/** Three significant digits, or all of the whole ones. */
export const figure = (value: number): string =>
  value.toLocaleString('en', Math.abs(value) < 100 ? THREE_DIGITS : { maximumFractionDigits: 0 })

const THREE_DIGITS = { minimumSignificantDigits: 3, maximumSignificantDigits: 3 }

export const count = (value: number): string => value.toLocaleString('en')

export const times = (ratio: number): string => `${ratio < 10 ? ratio.toFixed(2) : figure(ratio)}×`

/** A Markdown table whose columns line up in a terminal too. */
export function table(head: Cell[], rows: Cell[][]): string {
  const all = [head, ...rows].map((row) => row.map(String))
  const widths = head.map((_, at) => Math.max(3, ...all.map((row) => row[at]!.length)))
  const rule = widths.map((width) => '-'.repeat(width))
  const line = (row: string[]) =>
    `| ${row.map((cell, at) => cell.padEnd(widths[at]!)).join(' | ')} |`
  return all.toSpliced(1, 0, rule).map(line).join('\n')
}

export type Goal = [goal: string, measured: Cell, holds: boolean]

/** The goal that a ratio is `limit` or less. */
export const atMost = (goal: string, ratio: number, limit: number): Goal => [
  `${goal}: at most ${limit}×`,
  times(ratio),
  ratio <= limit,
]

/** Prints a case's tables, and then whether its goals hold. */
export function report(tables: string[], goals: Goal[]): void {
  const verdicts = goals.map(([goal, measured, holds]) => [
    goal,
    measured,
    holds ? 'yes' : '**no**',
  ])
  console.log([...tables, table(['Goal', 'Measured', 'Holds'], verdicts)].join('\n\n'))
}
