// Reads a page's longest tasks from a Chromium trace.
import assert from 'node:assert'

export const CATEGORIES = [
  'devtools.timeline',
  'disabled-by-default-devtools.timeline',
  'blink.user_timing',
]

/** Milliseconds by the clock, and of processor time. */
export interface Time {
  clock: number
  cpu: number
}

export const longest = (times: Time[], by: keyof Time = 'clock'): Time =>
  times.reduce((most, time) => (time[by] > most[by] ? time : most), { clock: 0, cpu: 0 })

const total = (events, field: string): number =>
  events.reduce((sum, event) => sum + (event[field] ?? 0), 0) / 1000

/** The expression that runs `work` as a step of the trace. */
export function marked(name: string, work: string): string {
  const mark = (text: string) => `performance.mark(${JSON.stringify(`step ${text}`)})`
  return `${mark(name)}, ${work}.then(() => void ${mark(`${name} done`)})`
}

/** Each step's longest task: `whole`, and `own`, without the pause of a full garbage collection. */
export function longestTasks(trace: Buffer, names: string[], by: keyof Time = 'clock') {
  const { traceEvents } = JSON.parse(trace.toString())
  const mark = (name: string) => traceEvents.find((event) => event.name === `step ${name}`)
  const { pid, tid } = mark(names[0])
  const ofPage = (name: string) =>
    traceEvents.filter(
      (event) => event.name === name && event.pid === pid && event.tid === tid && event.dur,
    )
  const between = (events, from: number, to: number) =>
    events.filter(({ ts, dur }) => ts + dur > from && ts < to)
  const [tasks, collections] = [ofPage('RunTask'), ofPage('MajorGC')]
  return names.map((name) => {
    const [from, to] = [mark(name).ts, mark(`${name} done`).ts]
    const during = between(tasks, from, to).map((task) => {
      const pauses = between(collections, task.ts, task.ts + task.dur)
      const whole = { clock: total([task], 'dur'), cpu: total([task], 'tdur') }
      const own = {
        clock: whole.clock - total(pauses, 'dur'),
        cpu: whole.cpu - total(pauses, 'tdur'),
      }
      return { whole, own }
    })
    assert(during.length, `The trace has no task for "${name}".`)
    return {
      whole: longest(
        during.map(({ whole }) => whole),
        by,
      ),
      own: longest(
        during.map(({ own }) => own),
        by,
      ),
      /** By processor time alone, which other programs' load changes least. */
      processor: {
        longest: during.reduce((most, { whole }) => Math.max(most, whole.cpu), 0),
        total: during.reduce((sum, { whole }) => sum + whole.cpu, 0),
      },
    }
  })
}
