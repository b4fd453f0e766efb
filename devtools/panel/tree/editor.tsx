import { useRef, useState, type FormEvent, type ReactElement } from 'react'
import { child, isBranch, toNode, type Node } from '../../../src/tree/node.js'
import type { Path } from '../../../src/tree/path.js'
import { sizeOf } from '../../model/branch.js'
import { edit } from '../../model/edit.js'
import { FORMATS, formatOf, guessFormat, reformat, type Format } from '../../model/formats.js'
import { isJson, jsonStart } from '../../model/json.js'
import { plural } from '../../model/text.js'
import { Button, Select } from '../controls.js'
import { useWorkspace } from '../view.js'

/** What is being done to a row. */
export type Action = 'edit' | 'add' | 'delete'

/** The longest JSON that is edited on one line. */
const MOST_EDITED = 10_000

/** Whether a value can be edited as JSON text without losing any of it. */
export const canEdit = (node: Node): boolean =>
  node !== undefined && jsonStart(node, MOST_EDITED).whole && isJson(node)

const TARGETS = [
  ['server', 'Edit through the server'],
  ['local', 'Edit locally'],
] as const

/** Chooses where edits go. */
export function TargetSelect(): ReactElement {
  const { view, set } = useWorkspace()
  return (
    <Select
      label="Where edits go"
      value={view.target ?? 'server'}
      options={TARGETS}
      onChange={(target) => set({ target })}
    />
  )
}

/** What is in the value's field. A new value has no format until the user picks one. */
interface Draft {
  text: string
  format?: Format
}

function draftOf(node: Node): Draft {
  const format = formatOf(node)
  return { format, text: format === 'text' ? (node as string) : jsonStart(node, MOST_EDITED).text }
}

interface EditorProps {
  action: Action
  path: Path
  /** Gives the node at the path, as it is now. */
  current(): Node
  /** Gets the path that was written, unless the edit was given up. */
  onDone(written?: Path): void
}

/** Edits a value, adds a key under it, or asks before deleting it. */
export function Editor({ action, path, current, onDone }: EditorProps): ReactElement {
  const { session, view, complain, attempt } = useWorkspace()
  const { target = 'server' } = view
  const [key, setKey] = useState('')
  const [draft, setDraft] = useState<Draft>(() =>
    action === 'edit' ? draftOf(current()) : { text: '' },
  )
  const { text, format = guessFormat(text) } = draft
  const [invalid, setInvalid] = useState(false)
  const form = useRef<HTMLFormElement>(null)

  /** A row has no room for the message, so the panel shows it. */
  function setProblem(problem: string | undefined): void {
    setInvalid(problem !== undefined)
    complain(problem)
  }

  function finish(written?: Path): void {
    form.current!.closest('.pane, .data')!.querySelector<HTMLElement>('[role=tree]')!.focus()
    onDone(written)
  }

  function cancel(): void {
    setProblem(undefined)
    finish()
  }

  /** A format that was only a guess is corrected, so the text stays as it was typed. */
  function choose(next: Format): void {
    setDraft({ format: next, text: draft.format ? reformat(text, next) : text })
  }

  function submit(event: FormEvent): void {
    event.preventDefault()
    let value: unknown
    if (action === 'add' && !key) return setProblem('Name the key.')
    if (action === 'add' && child(current(), key) !== undefined)
      return setProblem('That key exists.')
    if (action !== 'delete' && format === 'text') value = text
    else if (action !== 'delete') {
      try {
        value = JSON.parse(text)
      } catch {
        return setProblem('Not JSON. For a string, choose Text.')
      }
      if (toNode(JSON.parse(text)) === undefined)
        return setProblem('An empty branch does not exist.')
    }
    const written = action === 'add' ? [...path, key] : path
    attempt(edit(session.client, target, written, value))
    finish(written)
  }

  const node = current()
  return (
    <form
      ref={form}
      className="editor"
      onSubmit={submit}
      onChange={() => invalid && setProblem(undefined)}
      onDoubleClick={(event) => event.stopPropagation()}
      onKeyDown={(event) => {
        if (event.key !== 'Escape') return
        event.preventDefault()
        cancel()
      }}
    >
      {action === 'add' && (
        <input
          className="name"
          aria-label="New key"
          placeholder="key"
          autoFocus
          spellCheck={false}
          value={key}
          onChange={(event) => setKey(event.target.value)}
        />
      )}
      {action === 'delete' ? (
        <span>
          Delete {isBranch(node) ? plural(sizeOf(node), 'key') : 'it'}{' '}
          {target === 'server' ? 'on the server' : 'locally'}?
        </span>
      ) : (
        <>
          <input
            aria-label="Value"
            placeholder="value"
            aria-invalid={invalid}
            autoFocus={action === 'edit'}
            spellCheck={false}
            value={text}
            onFocus={(event) => event.target.select()}
            onChange={(event) => setDraft({ ...draft, text: event.target.value })}
          />
          <select
            aria-label="Format of the value"
            value={format}
            onChange={(event) => choose(event.target.value as Format)}
          >
            {Object.entries(FORMATS).map(([each, name]) => (
              <option key={each} value={each}>
                {name}
              </option>
            ))}
          </select>
        </>
      )}
      <Button type="submit" autoFocus={action === 'delete'}>
        {action === 'delete' ? 'Delete' : 'Save'}
      </Button>
      <Button icon="close" label="Cancel" onClick={cancel} />
    </form>
  )
}
