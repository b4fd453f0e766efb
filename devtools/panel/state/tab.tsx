import { useState, type KeyboardEvent, type MouseEvent, type ReactElement } from 'react'
import type { Trees } from '../../../src/store/replica.js'
import { isBranch, nodeAt, type Node } from '../../../src/tree/node.js'
import { formatPath, type Path } from '../../../src/tree/path.js'
import { isEqual } from '../../../src/tree/record.js'
import type { OutlineRow } from '../../model/outline.js'
import { MOST_RESULTS } from '../../model/search.js'
import { count, plural } from '../../model/text.js'
import { Button, Empty, Search, Select } from '../controls.js'
import { CopyButton } from '../json-view.js'
import { useWorkspace } from '../view.js'
import { VirtualList, type ListRow } from '../virtual-list.js'
import { canEdit, Editor, type Action } from './editor.js'
import { Line, lineText } from './row.js'
import { TravelBar } from './travel-bar.js'
import { useLines } from './use-lines.js'

const TARGETS = [
  ['server', 'Edit through the server'],
  ['local', 'Edit locally'],
] as const

const KEYS: Record<string, Action> = {
  F2: 'edit',
  '+': 'add',
  Delete: 'delete',
  Backspace: 'delete',
}
const NOTHING: Trees = { visible: undefined, confirmed: undefined }

const onTwisty = ({ target }: MouseEvent): boolean => (target as Element).matches('.twisty')

/** The tree before the latest change, for as long as that change is news. */
function usePrevious(root: Node, now: number): { root: Node; stamp: number } | undefined {
  const [seen, setSeen] = useState({ root, previous: root, at: 0, stamp: 0 })
  if (seen.root !== root) setSeen({ root, previous: seen.root, at: now, stamp: seen.stamp + 1 })
  return now <= seen.at ? { root: seen.previous, stamp: seen.stamp } : undefined
}

/** The tree, now or at an earlier moment. */
export function StateTab(): ReactElement {
  const { session, view, set, now, present } = useWorkspace()
  const { replica } = session.client.port
  const moment = view.travel?.entry ?? view.imported?.entries.at(-1)
  const past = moment?.revision.after ?? (view.imported && NOTHING)
  const trees = past ?? present.trees
  const text = view.search?.trim() ?? ''
  const [lines, opened, unconfirmed] = useLines(trees, text)
  const previous = usePrevious(trees.visible, now)
  const [editing, setEditing] = useState<{ action: Action; path: Path }>()
  const selected = view.focused ? lines.lineOf(view.focused) : -1

  const without = (path: Path): Path[] => opened.filter((other) => !isEqual(other, path))

  /** Opens the tree down to a path, and selects it. */
  function reveal(path: Path, alsoOpen = false): void {
    const chain = path.map((_, at) => path.slice(0, at + 1)).slice(0, alsoOpen ? undefined : -1)
    const missing = chain.filter((each) => !opened.some((other) => isEqual(other, each)))
    set({ opened: [...opened, ...missing], focused: path, search: '' })
  }

  function toggle({ path, node, open }: OutlineRow): void {
    if (open) set({ opened: without(path), focused: path })
    else if (isBranch(node)) reveal(path, true)
  }

  const allows = (action: Action, { node }: OutlineRow): boolean =>
    !past &&
    (action === 'edit' ? canEdit(node) : action === 'add' ? isBranch(node) : node !== undefined)

  function begin(action: Action, row: OutlineRow): void {
    if (allows(action, row)) setEditing({ action, path: row.path })
  }

  function editor(path: Path): ReactElement | undefined {
    if (past || !editing || !isEqual(editing.path, path)) return undefined
    const { action } = editing
    function onDone(written?: Path): void {
      setEditing(undefined)
      if (written && action === 'add') reveal(written)
    }
    return (
      <Editor
        key={action}
        {...{ action, path, onDone }}
        current={() => nodeAt(replica.visible, path)}
      />
    )
  }

  function onKeyDown(event: KeyboardEvent): void {
    if (selected < 0) return
    const row = lines.rowAt(selected)
    const { key } = event
    const branch = isBranch(row.node)
    if (key === 'ArrowRight' && row.open) set({ focused: lines.rowAt(selected + 1).path })
    else if (key === 'ArrowLeft' && !row.open) {
      if (!text && row.path.length > 1) set({ focused: row.path.slice(0, -1) })
    } else if (key === 'ArrowRight' || key === 'ArrowLeft') toggle(row)
    else if (key === 'Enter' && branch) toggle(row)
    else if (key === 'Enter') begin('edit', row)
    else if (Object.hasOwn(KEYS, key)) begin(KEYS[key]!, row)
    else return
    event.preventDefault()
  }

  function toRow(line: number): ListRow {
    const row = lines.rowAt(line)
    const { path, node, open } = row
    const branch = isBranch(node)
    const form = editor(path)
    const local =
      !past && !branch && node !== undefined && isEqual(nodeAt(replica.local, path), node)
    const pending = unconfirmed.differs(path, node, row.confirmed)
    // An open branch leaves the flash to the line that changed.
    const fresh = !open && previous !== undefined && nodeAt(previous.root, path) !== node
    const tool = (
      action: Action,
      icon: 'edit' | 'add' | 'remove',
      label: string,
    ): ReactElement | false =>
      allows(action, row) && <Button icon={icon} label={label} onClick={() => begin(action, row)} />
    return {
      className: 'node',
      'aria-level': text ? 1 : path.length,
      'aria-expanded': branch ? open : undefined,
      'aria-posinset': row.position,
      'aria-setsize': row.siblings,
      onClickCapture: (event) => onTwisty(event) && toggle(row),
      onDoubleClick: (event) => onTwisty(event) || (branch ? toggle(row) : begin('edit', row)),
      children: (
        <>
          <Line
            {...lineText(row, { flat: Boolean(text), local, pending })}
            flash={fresh ? previous.stamp : 0}
            editor={form}
          />
          {line === selected && !form && (
            <span className="actions" onDoubleClick={(event) => event.stopPropagation()}>
              {tool('edit', 'edit', 'Edit the value')}
              {tool('add', 'add', 'Add a key inside')}
              {tool('delete', 'remove', 'Delete the value')}
              {node !== undefined && <CopyButton label="Copy the value" value={node} />}
            </span>
          )}
        </>
      ),
    }
  }

  const top = editor([])
  const found =
    lines.size < MOST_RESULTS
      ? plural(lines.size, 'match', 'matches')
      : `First ${count(lines.size)}`
  return (
    <div className="pane">
      <div className="toolbar">
        <Search
          label="Search keys and values"
          value={view.search}
          onChange={(search) => set({ search })}
        />
        <span className="tally">
          {text ? !lines.busy && found : past && 'The past is read-only'}
        </span>
        {!past && (
          <>
            <Select
              label="Where edits go"
              value={view.target ?? 'server'}
              options={TARGETS}
              onChange={(target) => set({ target })}
            />
            <Button
              icon="add"
              label="Add a key at the root"
              onClick={() => setEditing({ action: 'add', path: [] })}
            />
          </>
        )}
      </div>
      {top && <div className="toolbar">{top}</div>}
      <VirtualList
        label="Tree"
        role="tree"
        count={lines.size}
        keyOf={(line) => formatPath(lines.rowAt(line).path)}
        row={toRow}
        selected={selected}
        onSelect={(line) => line !== selected && set({ focused: lines.rowAt(line).path })}
        onKeyDown={onKeyDown}
        indexOf={(key) => lines.lineOf(JSON.parse(key as string) as Path)}
        reveal={view.focused && formatPath([text, ...view.focused])}
        empty={
          text ? (
            <Empty title={lines.busy ? 'Searching…' : 'No key or value matches'} />
          ) : (
            <Empty title="The tree is empty">
              It holds what the app’s queries have loaded, and what it has written.
            </Empty>
          )
        }
      />
      <TravelBar />
    </div>
  )
}
