import type { ReactElement } from 'react'
import type { Status } from '../../../src/connection/link.js'
import { count, duration } from '../../model/text.js'
import { describeLinkError, redactUrl } from '../../record/redact.js'
import { Badge, Button, Facts, Section, Select, Switch, type Tone } from '../controls.js'
import { useWorkspace } from '../view.js'

/** The colour of each status. */
export const STATUS_TONES: Record<Status, Tone> = {
  connecting: 'accent',
  ready: 'good',
  disconnected: 'warn',
  failed: 'bad',
  closed: 'plain',
}

const LATENCIES = [0, 100, 300, 1000, 3000].map(
  (ms) => [ms, ms ? `${count(ms)} ms` : 'None'] as const,
)

/** Where the connection stands. */
export function ConnectionCard(): ReactElement {
  const { session, now } = useWorkspace()
  const { connection, port } = session.client
  const { status, attempt, nextRetryAt, error } = connection.link.state
  const { url } = connection.options
  const { features } = port
  const down = status === 'disconnected' || status === 'failed'
  return (
    <Section title="Connection" aside={<Badge tone={STATUS_TONES[status]}>{status}</Badge>}>
      <Facts
        facts={{
          URL: typeof url === 'string' ? redactUrl(url) : url ? 'from a function' : undefined,
          Server: features && (
            <span title={features.join(', ')}>
              {features.length ? 'with extensions' : 'plain protocol'}
            </span>
          ),
          'Failed attempts': count(attempt),
          'Next retry':
            nextRetryAt && `in ${duration(Math.ceil(Math.max(nextRetryAt - now, 0) / 100) * 100)}`,
          'Last error': error && describeLinkError(error),
        }}
      />
      {down && !session.faults.offline && (
        <Button icon="refresh" onClick={() => connection.link.reconnect()}>
          Retry now
        </Button>
      )}
    </Section>
  )
}

/** The faults to simulate. */
export function Switches(): ReactElement {
  const { faults, client } = useWorkspace().session
  return (
    <Section title="Simulate">
      <Switch label="Offline" on={faults.offline} onChange={(offline) => faults.set({ offline })} />
      <Switch
        label="Refuse the next write"
        on={faults.refuseNext}
        onChange={(refuseNext) => faults.set({ refuseNext })}
      />
      <div className="setting">
        <span aria-hidden>Added latency</span>
        <Select
          label="Added latency"
          value={faults.latency}
          options={LATENCIES}
          onChange={(latency) => faults.set({ latency })}
        />
      </div>
      <Button
        disabled={client.connection.link.state.status !== 'ready'}
        onClick={() => faults.drop()}
      >
        Drop the connection
      </Button>
    </Section>
  )
}
