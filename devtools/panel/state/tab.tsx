import { useDeferredValue, useState, type ReactElement } from 'react'
import type { Trees } from '../../../src/store/replica.js'
import type { Path } from '../../../src/tree/path.js'
import { MOST_RESULTS } from '../../model/search.js'
import { count, plural } from '../../model/text.js'
import { Button, Empty, Search } from '../controls.js'
import { Editor, TargetSelect } from '../tree/editor.js'
import { Tree } from '../tree/tree.js'
import { NONE_OPEN, useWorkspace } from '../view.js'
import { TravelBar } from './travel-bar.js'
import { useLines } from './use-lines.js'
import { WhyDetail } from './why.js'

const NOTHING: Trees = { visible: undefined, confirmed: undefined }

/** The tree, now or at an earlier moment, beside why the selected value is there. */
export function StateTab(): ReactElement {
  const { session, view, set, present } = useWorkspace()
  const { replica, queries } = session.client.port
  const moment = view.travel?.entry ?? view.imported?.entries.at(-1)
  const past = moment?.revision.after ?? (view.imported && NOTHING)
  const trees = past ?? present.trees
  const text = view.search?.trim() ?? ''
  const [lines, unconfirmed] = useLines(trees, view.opened ?? NONE_OPEN, text)
  const [adding, setAdding] = useState(false)
  const asked = useDeferredValue(view.focused)

  function summary(path: Path): string {
    if (past) return ''
    const { length } = queries.byPath.at(path)?.all() ?? []
    return length ? plural(length, 'query', 'queries') : ''
  }

  function added(written?: Path): void {
    setAdding(false)
    if (written) set({ focused: written, search: '' })
  }

  const found =
    lines.size < MOST_RESULTS
      ? plural(lines.size, 'match', 'matches')
      : `First ${count(lines.size)}`
  return (
    <div className="split state-tab" data-why={Boolean(view.why)}>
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
              <TargetSelect />
              <Button icon="add" label="Add a key at the root" onClick={() => setAdding(true)} />
            </>
          )}
        </div>
        {adding && !past && (
          <div className="toolbar">
            <Editor action="add" path={[]} current={() => replica.visible} onDone={added} />
          </div>
        )}
        <Tree
          label="Tree"
          {...{ lines, unconfirmed, summary }}
          place={view}
          root={trees.visible}
          search={text}
          past={Boolean(past)}
          onMove={set}
          onReveal={(change) => set({ ...change, search: '' })}
          onWhy={() => set({ why: !view.why })}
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
      {asked && (moment || !past) ? (
        <WhyDetail path={asked} moment={moment} />
      ) : (
        <div className="detail vacant">
          <Empty title="Select a value">
            See what set it, whether it is confirmed, and which queries keep it live.
          </Empty>
        </div>
      )}
    </div>
  )
}
