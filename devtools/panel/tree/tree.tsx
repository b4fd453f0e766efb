import {
  useState,
  type KeyboardEvent,
  type MouseEvent,
  type ReactElement,
  type ReactNode,
} from 'react'
import { isBranch, nodeAt, type Node } from '../../../src/tree/node.js'
import { formatPath, type Path } from '../../../src/tree/path.js'
import { isEqual } from '../../../src/tree/record.js'
import { openTo, type Lines, type OutlineRow } from '../../model/outline.js'
import type { Unconfirmed } from '../../model/unconfirmed.js'
import { Button, type IconName } from '../controls.js'
import { CopyButton } from '../json-view.js'
import { NONE_OPEN, useWorkspace, type Place } from '../view.js'
import { VirtualList, type ListRow } from '../virtual-list.js'
import { canEdit, Editor, type Action } from './editor.js'
import { Line, lineText } from './row.js'

const KEYS: Record<string, Action> = {
  F2: 'edit',
  '+': 'add',
  Delete: 'delete',
  Backspace: 'delete',
}

const onTwisty = ({ target }: MouseEvent): boolean => (target as Element).matches('.twisty')

/** The tree before the latest change, for as long as that change is news. */
function usePrevious(root: Node, now: number): { root: Node; stamp: number } | undefined {
  const [seen, setSeen] = useState({ root, previous: root, at: 0, stamp: 0 })
  if (seen.root !== root) setSeen({ root, previous: seen.root, at: now, stamp: seen.stamp + 1 })
  return now <= seen.at ? { root: seen.previous, stamp: seen.stamp } : undefined
}

interface TreeProps {
  label: string
  /** The visible tree that the lines are of. */
  root: Node
  lines: Lines
  unconfirmed: Unconfirmed
  /** How many keys of each path lie above the top lines. */
  depth?: number
  /** The text that the lines were found by. They are then flat, each with its whole path. */
  search?: string
  past?: boolean
  place: Place
  /** Gets only what changes: one tap may both open a line and select it. */
  onMove(change: Place): void
  /** Opens the tree down to a path, which also ends a search. Default: `onMove`. */
  onReveal?(change: Place): void
  onWhy(path: Path): void
  /** What to say beside a closed line at the top, which then lists its keys in place of its data. */
  summary?(path: Path): string
  empty: ReactNode
}

/** Lines of the tree, to open, close and edit by pointer or keyboard. */
export function Tree(props: TreeProps): ReactElement {
  const { lines, unconfirmed, depth = 0, search, past, place, onMove, onWhy, summary } = props
  const { onReveal = onMove } = props
  const { session, now } = useWorkspace()
  const { replica } = session.client.port
  const { opened = NONE_OPEN, focused } = place
  const previous = usePrevious(props.root, now)
  const [editing, setEditing] = useState<{ action: Action; path: Path }>()
  const selected = focused ? lines.lineOf(focused) : -1

  const focus = (path: Path): void => onMove({ focused: path })

  function toggle({ path, node, open }: OutlineRow): void {
    if (open) onMove({ opened: opened.filter((other) => !isEqual(other, path)), focused: path })
    else if (isBranch(node)) onReveal({ opened: openTo(opened, path), focused: path })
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
      if (written && action === 'add') onReveal({ opened: openTo(opened, path), focused: written })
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
    if (key === 'ArrowRight' && row.open) focus(lines.rowAt(selected + 1).path)
    else if (key === 'ArrowLeft' && !row.open) {
      if (!search && row.path.length > depth + 1) focus(row.path.slice(0, -1))
    } else if (key === 'ArrowRight' || key === 'ArrowLeft') toggle(row)
    else if (key === 'Enter' && isBranch(row.node)) toggle(row)
    else if (key === 'Enter') begin('edit', row)
    else if (key === '?') onWhy(row.path)
    else if (Object.hasOwn(KEYS, key)) begin(KEYS[key]!, row)
    else return
    event.preventDefault()
  }

  function actions(row: OutlineRow): ReactElement {
    const tool = (action: Action, icon: IconName, label: string): ReactElement | false =>
      allows(action, row) && <Button icon={icon} label={label} onClick={() => begin(action, row)} />
    return (
      <span className="actions" onDoubleClick={(event) => event.stopPropagation()}>
        <Button icon="why" label="Why is this on my screen?" onClick={() => onWhy(row.path)} />
        {tool('edit', 'edit', 'Edit the value')}
        {tool('add', 'add', 'Add a key inside')}
        {tool('delete', 'remove', 'Delete the value')}
        {row.node !== undefined && <CopyButton label="Copy the value" value={row.node} />}
      </span>
    )
  }

  function toRow(line: number): ListRow {
    const row = lines.rowAt(line)
    const { path, node, open } = row
    const branch = isBranch(node)
    const level = search ? 1 : path.length - depth
    const form = editor(path)
    const look = {
      level,
      flat: Boolean(search),
      local:
        !past &&
        !branch &&
        node !== undefined &&
        isEqual(nodeAt(replica.local.written, path), node),
      pending: unconfirmed.differs(path, node, row.confirmed),
      summary: branch && !open && !search && level === 1 ? summary?.(path) : undefined,
    }
    // An open branch leaves the flash to the line that changed.
    const fresh = !open && previous !== undefined && nodeAt(previous.root, path) !== node
    return {
      className: 'node',
      'aria-level': level,
      'aria-expanded': branch ? open : undefined,
      'aria-posinset': row.position,
      'aria-setsize': row.siblings,
      onClickCapture: (event) => onTwisty(event) && toggle(row),
      onDoubleClick: (event) => onTwisty(event) || (branch ? toggle(row) : begin('edit', row)),
      children: (
        <>
          <Line {...lineText(row, look)} flash={fresh ? previous.stamp : 0} editor={form} />
          {line === selected && !form && actions(row)}
        </>
      ),
    }
  }

  return (
    <VirtualList
      label={props.label}
      role="tree"
      count={lines.size}
      keyOf={(line) => formatPath(lines.rowAt(line).path)}
      row={toRow}
      selected={selected}
      onSelect={(line) => line !== selected && focus(lines.rowAt(line).path)}
      onKeyDown={onKeyDown}
      indexOf={(key) => lines.lineOf(JSON.parse(key as string) as Path)}
      reveal={focused && formatPath([search ?? '', ...focused])}
      empty={props.empty}
    />
  )
}
