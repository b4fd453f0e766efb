/** Something that an operator would act on. docs/reference/deployment.md lists them. */
export type LogEvent =
  | 'store_failing'
  | 'store_recovered'
  | 'cut_off'
  | 'reloaded'
  | 'process_lost'
  | 'checkpoint_failed'
  | 'tree_full'
  | 'too_many_connections'
  | 'too_many_requests'
  | 'unfinished'

/** Receives one line of text for each event. */
export type Log = (event: LogEvent, message: string) => void

const QUIET = 10_000

/** A log that says the same kind of thing at most once in ten seconds, if clients can cause it. */
export function toLog(given: Log | undefined): Log {
  const latest = new Map<LogEvent, number>()
  return (event, message) => {
    const now = Date.now()
    if (/^(tree_full|too_many)/.test(event) && now - (latest.get(event) ?? -Infinity) < QUIET)
      return
    latest.set(event, now)
    const line = message.replace(/\s*[\r\n]\s*/g, ' ')
    try {
      if (given) given(event, line)
      else console.error(`${new Date(now).toISOString()} ${event}: ${line}`)
    } catch (cause) {
      console.error(line, cause)
    }
  }
}
