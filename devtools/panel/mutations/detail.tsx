import { useMemo, type ReactElement } from 'react'
import { diffTrees } from '../../model/diff.js'
import { canRepeat, repeat } from '../../model/edit.js'
import { brief, clock, count, duration, keyText, pathText, plural } from '../../model/text.js'
import type { Entry } from '../../record/timeline.js'
import { Button, Section } from '../controls.js'
import { CopyButton, JsonView } from '../json-view.js'
import { useWorkspace } from '../view.js'
import { entryLabel, SourceBadge, StateLabel } from './labels.js'

const MOST_WOKEN = 30

function line(sign: '−' | '+', key: string, value: unknown): ReactElement {
  const Tag = sign === '+' ? 'ins' : 'del'
  return (
    <Tag key={sign + key} className={sign === '+' ? 'good' : 'bad'}>
      <span className="sign">{sign} </span>
      <span>
        <bdi>{keyText(key)}</bdi>: {brief(value, 300)}
      </span>
    </Tag>
  )
}

function changes({ revision }: Entry): ReactElement {
  const { before, after } = revision
  const { groups, omitted } = diffTrees(before.visible, after.visible)
  return (
    <Section title="Changes">
      {groups.map(({ path, changes }, at) => (
        <div key={at} className="diff">
          <div className="where">{pathText(path)}</div>
          {changes.flatMap(({ key, action, oldValue, value }) => [
            action !== 'added' && line('−', key, oldValue),
            action !== 'removed' && line('+', key, value),
          ])}
        </div>
      ))}
      {omitted > 0 && <p className="faint">And {plural(omitted, 'more changed key')}.</p>}
      {!groups.length && !omitted && <p className="faint">The visible tree stayed as it was.</p>}
    </Section>
  )
}

function woken({ woke }: Entry): ReactElement {
  const watchers = new Map<string, number>()
  for (const text of woke.map(pathText)) watchers.set(text, (watchers.get(text) ?? 0) + 1)
  return (
    <Section title="Queries woken">
      <ul className="chips">
        {[...watchers].slice(0, MOST_WOKEN).map(([text, times]) => (
          <li key={text}>
            {text}
            {times > 1 && <span className="faint"> ×{count(times)}</span>}
          </li>
        ))}
      </ul>
      {watchers.size > MOST_WOKEN && (
        <p className="faint">And {count(watchers.size - MOST_WOKEN)} more.</p>
      )}
      {!woke.length && <p className="faint">None.</p>}
    </Section>
  )
}

/** The selected entry: what it changed, whom it woke, and what became of it. */
export function EntryDetail({ entry }: { entry: Entry }): ReactElement {
  const { session, view, set, entries, travel, showTab, attempt } = useWorkspace()
  const { source, state, time, roundTrip, reason, mutation, write, follows } = entry
  const analysis = useMemo(
    () => (
      <>
        {changes(entry)}
        {woken(entry)}
      </>
    ),
    [entry],
  )
  const raw = useMemo(() => (write?.steps ? { steps: write.steps } : mutation), [write, mutation])
  const related =
    follows !== undefined
      ? entries().find(({ id }) => id === follows)
      : source === 'client'
        ? entries().find((other) => other.follows === entry.id)
        : undefined
  const previewing = session.previewing === entry

  function togglePreview(): void {
    travel(previewing ? undefined : entry)
    session.preview(previewing ? undefined : entry)
  }

  return (
    <div className="detail" role="region" aria-label="Selected entry">
      <div className="toolbar">
        <Button
          icon="history"
          onClick={() => {
            travel(entry)
            showTab('State')
          }}
        >
          View tree
        </Button>
        <Button icon="eye" aria-pressed={previewing} onClick={togglePreview}>
          Preview in app
        </Button>
        {canRepeat(entry) && !view.imported && (
          <Button icon="send" onClick={() => attempt(repeat(session.client, entry))}>
            {source === 'local' ? 'Apply again' : 'Send again'}
          </Button>
        )}
        <Button
          icon="close"
          label="Close the entry"
          data-end
          onClick={() => set({ entry: undefined })}
        />
      </div>
      <div className="body" tabIndex={0}>
        <h2>{entryLabel(entry)}</h2>
        <div className="summary">
          <SourceBadge source={source} />
          <StateLabel state={state} />
          <span className="faint">
            {clock(time)}
            {roundTrip !== undefined && ` · answered in ${duration(roundTrip)}`}
          </span>
          {related && (
            <button type="button" className="link" onClick={() => set({ entry: related })}>
              {follows !== undefined
                ? 'Go to the write'
                : reason
                  ? 'Go to the rollback'
                  : 'Go to the server’s change'}
            </button>
          )}
        </div>
        {reason && (
          <p className="callout bad">
            Rolled back: <code>{reason}</code>
          </p>
        )}
        {analysis}
        {raw && (
          <Section
            title="Raw mutation"
            aside={<CopyButton label="Copy the mutation" value={raw} />}
          >
            <JsonView value={raw} />
          </Section>
        )}
      </div>
    </div>
  )
}
