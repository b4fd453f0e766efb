import { useMemo, useState, type ReactElement } from 'react'
import { child, isBranch, nodeAt, type Node } from '../../../src/tree/node.js'
import { compareKeys, sortKeys } from '../../../src/tree/order.js'
import type { Path } from '../../../src/tree/path.js'
import { rangeKeys, rowKeys } from '../../model/keys.js'
import { openTo, Outline, type Scope } from '../../model/outline.js'
import type { QueryRow } from '../../model/query-rows.js'
import { plural } from '../../model/text.js'
import { Unconfirmed } from '../../model/unconfirmed.js'
import { Empty, Section } from '../controls.js'
import { TargetSelect } from '../tree/editor.js'
import { Tree } from '../tree/tree.js'
import { NONE_OPEN, useWorkspace, type Place } from '../view.js'

/** The keys from the first of some pages to the end of the last. */
function spanOf({ records }: QueryRow): { min: string; max: string | undefined } {
  const starts = records.map(({ query }) => query.range?.min ?? '')
  const ends = records.map(({ query }) => query.end)
  const max = ends.includes(undefined) ? undefined : (ends as string[]).sort(compareKeys).at(-1)
  return { min: starts.sort(compareKeys)[0]!, max }
}

/** What a row's reader gets: a hook's own rows in its order, or else the query's region. */
function scopeOf(row: QueryRow, node: Node): Scope {
  const { path, reader, records } = row
  if (reader.kind === 'list') return { path, keys: rowKeys(reader.list.rows) }
  if (reader.kind === 'paged') {
    const { result } = reader
    return { path, keys: result ? rowKeys(result.data ?? []) : rangeKeys(node, spanOf(row)) }
  }
  const { window, listed } = records[0]!.query
  if (listed) {
    const held = [...listed.keys].filter((key) => child(node, key) !== undefined)
    return { path, keys: rowKeys(sortKeys(held).map((key) => [key])) }
  }
  if (window) return { path, keys: rangeKeys(node, window) }
  if (node === undefined || isBranch(node)) return { path }
  return { path: path.slice(0, -1), keys: rowKeys([[path.at(-1)!]]) }
}

/** A row's data, to explore and edit as in the State tab. */
export function QueryData({ row }: { row: QueryRow }): ReactElement {
  const { view, set, present, travel, showTab } = useWorkspace()
  const { trees, writes } = present
  const [place, setPlace] = useState<Place>({})
  const scope = scopeOf(row, nodeAt(trees.visible, row.path))
  const unconfirmed = useMemo(() => new Unconfirmed(writes), [writes])
  const lines = Outline.of(trees, place.opened ?? NONE_OPEN, unconfirmed, scope)

  function onWhy(path: Path): void {
    const opened = openTo(view.opened ?? NONE_OPEN, path.slice(0, -1))
    travel(undefined)
    if (view.imported) set({ imported: undefined, entry: undefined, frame: undefined })
    set({ opened, focused: path, why: true, search: '' })
    showTab('State')
  }

  const rows = scope.keys && scope.path === row.path ? plural(scope.keys.size, 'row') : undefined
  return (
    <Section
      title="Data"
      className="data"
      aside={
        <>
          <span className="tally">{rows}</span>
          <TargetSelect />
        </>
      }
    >
      <Tree
        label="Data"
        {...{ lines, unconfirmed, place, onWhy }}
        root={trees.visible}
        depth={scope.path.length}
        onMove={(change) => setPlace((last) => ({ ...last, ...change }))}
        empty={<Empty title="Nothing" />}
      />
    </Section>
  )
}
