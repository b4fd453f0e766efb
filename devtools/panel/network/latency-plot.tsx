import type { ReactElement } from 'react'
import { age, duration } from '../../model/text.js'
import type { Sample } from '../../record/traffic.js'
import { Section } from '../controls.js'
import { useWorkspace } from '../view.js'

const LONGEST_SPAN = 120_000
const SHORTEST_SPAN = 15_000

/** The first of 10, 20, 50, 100… that is above a value. */
function ceiling(value: number): number {
  const decade = 10 ** Math.floor(Math.log10(Math.max(value, 9)))
  return [2, 5, 10].map((step) => step * decade).find((top) => top > Math.max(value, 9))!
}

/** The round trips of the last two minutes: pings as a line, and writes as dots. */
export function LatencyPlot(): ReactElement {
  const { session, now } = useWorkspace()
  const [pings, writes] = [session.traffic.pings, session.traffic.writes].map((series) =>
    series.toArray().filter(({ time }) => time > now - LONGEST_SPAN),
  ) as [Sample[], Sample[]]
  const all = [...pings, ...writes]
  const oldest = Math.min(now, ...all.map(({ time }) => time))
  const span = Math.max(Math.ceil((now - oldest) / SHORTEST_SPAN), 1) * SHORTEST_SPAN
  const slowest = Math.max(0, ...all.map(({ ms }) => ms))
  const top = ceiling(slowest)
  const point = ({ time, ms }: Sample): string =>
    `${(100 - (Math.max(now - time, 0) / span) * 100).toFixed(2)} ${(100 - (ms / top) * 100).toFixed(1)}`
  const dots = (samples: Sample[]): string =>
    samples.map((sample) => `M${point(sample)}h0`).join('')
  const latest = (name: string, samples: Sample[]): string =>
    samples.length ? `${name} ${duration(samples.at(-1)!.ms)}` : name

  return (
    <Section
      title="Latency"
      className="latency"
      aside={
        <span className="legend">
          <span className="state accent">{latest('ping', pings)}</span>
          <span className="state violet">{latest('write', writes)}</span>
        </span>
      }
    >
      <div className="plot">
        <span className="axis">
          <span>{duration(top)}</span>
          <span>{duration(top / 2)}</span>
          <span>0</span>
        </span>
        <svg
          viewBox="0 0 100 100"
          preserveAspectRatio="none"
          role="img"
          aria-label={
            all.length ? `Round trips, the slowest ${duration(slowest)}` : 'No round trips yet'
          }
        >
          <path className="grid" d="M0 0H100M0 50H100M0 100H100" />
          {pings.length > 1 && (
            <path className="line accent" d={`M${pings.map(point).join('L')}`} />
          )}
          <path className="dots violet" d={dots(writes)} />
          <path className="dots accent" d={dots(pings)} />
        </svg>
        <span className="span">
          <span>{span < 120_000 ? `${span / 1000} s` : age(span)} ago</span>
          <span>now</span>
        </span>
      </div>
    </Section>
  )
}
