import { memo, useEffect, useRef, type ReactNode } from 'react'
import { isBranch } from '../../../src/tree/node.js'
import { sizeOf } from '../../model/branch.js'
import type { OutlineRow } from '../../model/outline.js'
import { brief, keysText, keyText, pathText, plural } from '../../model/text.js'
import { Badge } from '../controls.js'

/** What a line shows. It is all text, so a line that reads as before is not rendered again. */
interface LineText {
  depth: number
  name: string
  /** The class of the value, which is absent on a line that is deleted. */
  kind: string | undefined
  value: string
  mark: 'local' | 'pending' | 'pending delete' | undefined
  confirmed: string | undefined
  /** The first keys of a branch that is summed up. */
  keys: string | undefined
  summary: string | undefined
}

interface Look {
  /** From 1, for a line at the top. */
  level: number
  /** A search's result, which shows its whole path. */
  flat: boolean
  local: boolean
  pending: boolean
  /** With it, a branch shows its size and its first keys, not its data. */
  summary: string | undefined
}

/** A line's key and value, with the confirmed value beside one that is pending. */
export function lineText(row: OutlineRow, look: Look): LineText {
  const { path, node, confirmed, open } = row
  const { level, flat, local, pending, summary } = look
  const counted = open || summary !== undefined
  const gone = node === undefined
  const type = node === null ? 'boolean' : isBranch(node) ? 'object' : typeof node
  const beside = pending && !(isBranch(node) && isBranch(confirmed))
  return {
    depth: level - 1,
    name: flat ? pathText(path) : keyText(path.at(-1)!),
    kind: gone ? undefined : counted ? 'faint size' : `value ${type}`,
    value: counted ? plural(sizeOf(node), 'key') : brief(node, 160),
    mark: pending ? (gone ? 'pending delete' : 'pending') : local ? 'local' : undefined,
    confirmed: beside ? (confirmed === undefined ? 'nothing' : brief(confirmed, 60)) : undefined,
    keys: summary === undefined ? undefined : keysText(node),
    summary,
  }
}

interface LineProps extends LineText {
  /** The line lights up once for each number but 0. */
  flash: number
  /** Stands in for the value. */
  editor: ReactNode
}

export const Line = memo(function Line(props: LineProps) {
  const { depth, name, kind, value, mark, confirmed, keys, summary, flash, editor } = props
  const light = useRef<HTMLSpanElement>(null)
  useEffect(() => {
    if (flash) light.current!.animate?.({ opacity: [1, 0] }, { duration: 900, easing: 'ease-out' })
  }, [flash])
  return (
    <>
      <span ref={light} className="flash" />
      <span className="twisty" style={{ width: depth * 16 + 20 }} />
      <bdi className={kind ? 'key' : 'key gone'}>{name}</bdi>
      {editor}
      {!editor && kind && <span className={kind}>{value}</span>}
      {!editor && keys && <bdi className="value object">{keys}</bdi>}
      {!editor && mark && <Badge tone={mark === 'local' ? 'plain' : 'warn'}>{mark}</Badge>}
      {!editor && confirmed && <span className="value faint">confirmed: {confirmed}</span>}
      {!editor && summary && <span className="tally">{summary}</span>}
    </>
  )
})
