import { useRef, useState, type ReactElement } from 'react'
import type { Dock } from '../dock/dock.js'
import { exportHistory } from '../model/export.js'
import { importHistory } from '../model/import.js'
import { duration, plural } from '../model/text.js'
import { Button, Icon, Select } from './controls.js'
import { STATUS_TONES } from './network/connection.js'
import { popOut } from './own-window.js'
import type { Side, Subject } from './subject.js'
import { TabList } from './tab-list.js'
import { useWorkspace } from './view.js'

function download({ document }: Window, blob: Blob): void {
  const href = URL.createObjectURL(blob)
  const stamp = new Date().toISOString().slice(0, 19).replaceAll(':', '-')
  Object.assign(document.createElement('a'), { href, download: `riptide-${stamp}.json` }).click()
  setTimeout(() => URL.revokeObjectURL(href), 60_000)
}

function FileButtons({ name }: { name: string }): ReactElement {
  const { window, session, view, set, travel, showTab, say, attempt } = useWorkspace()
  const picker = useRef<HTMLInputElement>(null)
  const [exporting, setExporting] = useState(false)

  async function save(): Promise<void> {
    if (exporting) return
    const frames = session.traffic.frames.toArray()
    const entries = view.paused ?? session.timeline.entries.toArray()
    const history = view.imported ?? { name, entries, frames }
    setExporting(true)
    download(window, await exportHistory(history).finally(() => setExporting(false)))
    say(`Exported ${plural(history.entries.length, 'entry', 'entries')}.`)
  }

  async function load(file: File): Promise<void> {
    try {
      const imported = await importHistory(await file.text())
      travel(undefined)
      set({ imported, entry: undefined, frame: undefined })
      showTab('Mutations')
    } catch (cause) {
      const why =
        cause instanceof RangeError ? 'It is nested too deeply.' : (cause as Error).message
      throw new Error(`Cannot import ${file.name}. ${why}`, { cause })
    }
  }

  return (
    <>
      <Button
        icon="export"
        label="Export the history"
        aria-busy={exporting}
        onClick={() => attempt(save())}
      />
      <Button icon="import" label="Import a history" onClick={() => picker.current!.click()} />
      <input
        ref={picker}
        type="file"
        accept=".json,application/json"
        hidden
        onChange={({ target }) => {
          const [file] = target.files ?? []
          if (file) attempt(load(file))
          target.value = ''
        }}
      />
    </>
  )
}

function PlaceButtons({ dock, side }: { dock: Dock; side: Side }): ReactElement {
  const { complain } = useWorkspace()
  if (side === 'window') {
    return <Button icon="bottom" label="Dock in the page" onClick={() => dock.moveTo(undefined)} />
  }
  function leave(): void {
    try {
      popOut(dock)
    } catch (cause) {
      complain((cause as Error).message)
    }
  }
  const other = side === 'bottom' ? 'right' : 'bottom'
  return (
    <>
      <Button
        icon={other}
        label={`Dock to the ${other}`}
        onClick={() => dock.prefer({ side: other })}
      />
      <Button icon="window" label="Open in a window" onClick={leave} />
    </>
  )
}

/** The tabs, the client picker and the panel's own buttons. */
export function Header(props: Subject & { side: Side }): ReactElement {
  const { dock, root, session, name, clients, choose, side } = props
  const { queries } = useWorkspace()
  const { status, latency } = session.client.connection.link.state

  function switchTheme(): void {
    const { theme } = root.querySelector<HTMLElement>('.root')!.dataset
    const dark =
      theme === 'system' ? matchMedia('(prefers-color-scheme: dark)').matches : theme === 'dark'
    dock.prefer({ theme: dark ? 'light' : 'dark' })
  }

  return (
    <div className="header">
      <div className="brand">
        <Icon name="logo" />
        <span>Riptide</span>
      </div>
      <TabList
        dock={dock}
        root={root}
        queries={queries.length}
        writes={session.client.port.writes.size}
      />
      <div className="tools">
        <span className={`health ${STATUS_TONES[status]}`} title={`The connection is ${status}`}>
          <span>{latency === undefined ? status : `${status} · ${duration(latency)}`}</span>
        </span>
        {clients.length > 1 && (
          <Select label="Client" value={session} options={clients} onChange={choose} />
        )}
        <FileButtons name={name} />
        <Button icon="theme" label="Switch between light and dark" onClick={switchTheme} />
        <PlaceButtons dock={dock} side={side} />
        <Button icon="close" label="Close Riptide devtools" onClick={() => dock.toggle(false)} />
      </div>
    </div>
  )
}
