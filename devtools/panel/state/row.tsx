import type { ReactElement, ReactNode } from 'react'
import { isBranch } from '../../../src/tree/node.js'
import { sizeOf } from '../../model/branch.js'
import type { OutlineRow } from '../../model/outline.js'
import { brief, keyText, pathText, plural } from '../../model/text.js'
import { Badge } from '../controls.js'
import { valueText } from '../json-view.js'

interface Look {
  /** A search's result, which shows its whole path. */
  flat: boolean
  local: boolean
  pending: boolean
  /** Stands in for the value. */
  editor: ReactNode
  toggle(): void
}

/** A line's key and value, with the confirmed value beside one that is pending. */
export function rowContent(
  row: OutlineRow,
  { flat, local, pending, editor, toggle }: Look,
): ReactElement {
  const { path, node, confirmed, open } = row
  const branch = isBranch(node)
  const inside = branch && isBranch(confirmed)
  return (
    <>
      <span
        className="twisty"
        style={{ width: (flat ? 0 : path.length - 1) * 16 + 20 }}
        onClick={toggle}
        onDoubleClick={(event) => event.stopPropagation()}
      />
      <bdi className={node === undefined ? 'key gone' : 'key'}>
        {flat ? pathText(path) : keyText(path.at(-1)!)}
      </bdi>
      {editor || (
        <>
          {open && <span className="faint">{plural(sizeOf(node), 'key')}</span>}
          {!open && node !== undefined && valueText(node)}
          {local && !pending && <Badge tone="plain">local</Badge>}
          {pending && (
            <Badge tone="warn">{node === undefined ? 'pending delete' : 'pending'}</Badge>
          )}
          {pending && !inside && (
            <span className="value faint">
              confirmed: {confirmed === undefined ? 'nothing' : brief(confirmed, 60)}
            </span>
          )}
        </>
      )}
    </>
  )
}
