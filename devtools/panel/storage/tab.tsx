import type { ReactElement, ReactNode } from 'react'
import type { Device, PersistenceStatus } from '../../../src/persistence/device.js'
import { findDevice } from '../../../src/persistence/devices.js'
import { writePaths } from '../../model/paths.js'
import type { Stored, StoredWrite } from '../../model/stored.js'
import { age, pathsText, plural, rangeText, size } from '../../model/text.js'
import { Badge, Empty, type Tone } from '../controls.js'
import { useWorkspace } from '../view.js'
import { VirtualList, type ListRow } from '../virtual-list.js'
import { Clearing } from './clearing.js'
import { useStored } from './use-stored.js'

const DEVICE_TONES: Record<PersistenceStatus['state'], Tone> = {
  loading: 'accent',
  ready: 'good',
  failed: 'bad',
  off: 'warn',
}

const WRITE_TONES: Record<StoredWrite['state'], Tone> = {
  unsent: 'warn',
  sent: 'accent',
  'set aside': 'violet',
  damaged: 'bad',
}

const ofOthers = (total: number): string => (total ? `, and ${total} of other users` : '')

interface PaneProps {
  title: string
  items: readonly { key: string }[]
  row(index: number): ListRow
  empty: string
  /** The tally. */
  children: ReactNode
}

function Pane({ title, items, row, empty, children }: PaneProps): ReactElement {
  return (
    <section className="pane" aria-label={title}>
      <div className="toolbar">
        <h3>{title}</h3>
        <span className="tally">{children}</span>
      </div>
      <VirtualList
        label={title}
        role="list"
        count={items.length}
        keyOf={(index) => items[index]!.key}
        row={row}
        empty={<Empty title={empty} />}
      />
    </section>
  )
}

function Regions({ regions, otherRegions }: Stored): ReactElement {
  const { now } = useWorkspace()
  const total = regions.reduce((sum, region) => sum + region.size, 0)
  function toRow(index: number): ListRow {
    const region = regions[index]!
    return {
      className: 'stored',
      children: (
        <>
          <span className="what">
            <bdi>{region.label}</bdi> <span className="faint">{rangeText(region.range)}</span>
          </span>
          <span className="figure">{size(region.size)}</span>
          <span className="figure">{age(now - region.savedAt)} ago</span>
        </>
      ),
    }
  }
  return (
    <Pane title="Cached data" items={regions} row={toRow} empty="No data is cached">
      {plural(regions.length, 'query', 'queries')} in {size(total)}
      {ofOthers(otherRegions)}
    </Pane>
  )
}

function Writes({ writes, otherWrites }: Stored): ReactElement {
  const { now } = useWorkspace()
  function toRow(index: number): ListRow {
    const { key, time, record, state } = writes[index]!
    return {
      className: 'stored',
      children: (
        <>
          <bdi className="what">{record ? pathsText(writePaths(record)) : key}</bdi>
          <span className={`state ${WRITE_TONES[state]}`}>{state}</span>
          <span className="figure">{time > 0 && `${age(now - time)} ago`}</span>
        </>
      ),
    }
  }
  return (
    <Pane title="Stored writes" items={writes} row={toRow} empty="No write is waiting">
      {plural(writes.length, 'write')}
      {ofOthers(otherWrites)}
    </Pane>
  )
}

function DeviceView({ device }: { device: Device }): ReactElement {
  const [{ stored, problem }, readAgain] = useStored(device)
  const { state, unsaved, error } = device.handle.getStatus()
  const notes = [
    error?.message,
    state === 'off' && 'Nothing is saved until the client next connects.',
    state !== 'ready' && unsaved > 0 && `A reload would lose ${plural(unsaved, 'write')}.`,
  ].filter(Boolean)
  return (
    <div className="storage">
      <div className="toolbar wrapping">
        <span className="subject">
          <Badge tone={DEVICE_TONES[state]}>{state}</Badge>
          <bdi className="what">{device.disk.name}</bdi>
        </span>
        <Clearing device={device} onCleared={readAgain} />
      </div>
      {notes.length > 0 && <p className="strip warn">{notes.join(' ')}</p>}
      <div className="split">
        {stored ? (
          <>
            <Regions {...stored} />
            <Writes {...stored} />
          </>
        ) : (
          <Empty title={problem ? 'The storage cannot be read' : 'Reading…'}>{problem}</Empty>
        )}
      </div>
    </div>
  )
}

/** What the client's persistence has stored on this device. */
export function StorageTab(): ReactElement {
  const device = findDevice(useWorkspace().session.client)
  if (device) return <DeviceView device={device} />
  return (
    <Empty title="Nothing is stored on this device">
      <span>
        To keep data and unsent writes across a reload, give the client{' '}
        <code>{'persistence: indexedDbPersistence({ name })'}</code>.
      </span>
    </Empty>
  )
}
