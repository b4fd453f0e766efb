import { useMemo, type ReactElement, type ReactNode } from 'react'
import { jsonPieces, jsonStart } from '../model/json.js'
import { toBlob } from '../model/slices.js'
import { Button } from './controls.js'
import { useWorkspace } from './view.js'

/** The most characters of JSON that are shown. */
const LENGTH = 2500

const TOKEN = /("(?:[^"\\]|\\.)*"?)(:)?|-?\d[\d.e+-]*|true|false|null/g

function highlight(text: string): ReactNode[] {
  const parts: ReactNode[] = []
  let end = 0
  for (const { 0: token, 1: quoted, 2: colon, index } of text.matchAll(TOKEN)) {
    if (colon) continue
    const kind = quoted ? 'string' : /\d/.test(token) ? 'number' : 'boolean'
    parts.push(
      text.slice(end, index),
      <span key={index} className={kind}>
        {token}
      </span>,
    )
    end = index + token.length
  }
  return [...parts, text.slice(end)]
}

/** A node or plain data as indented JSON, cut short if it is long. */
export function JsonView({
  value,
  rest = 'Copy gives all of it.',
}: {
  value: unknown
  rest?: string
}): ReactElement {
  return useMemo(() => {
    const { text, whole } = jsonStart(value, LENGTH, '\n')
    return (
      <pre className="json">
        {highlight(text)}
        {!whole && <span className="faint">{`\n… ${rest}`}</span>}
      </pre>
    )
  }, [value, rest])
}

/** Copies all of a value as JSON. */
export function CopyButton({ label, value }: { label: string; value: unknown }): ReactElement {
  const { window, say, attempt } = useWorkspace()
  const { navigator } = window
  async function copy(): Promise<void> {
    if (!navigator.clipboard)
      throw new Error('The browser allows copying only on HTTPS and localhost.')
    await navigator.clipboard.writeText(await (await toBlob(jsonPieces(value, '\n'))).text())
    say('Copied.')
  }
  return <Button icon="copy" label={label} onClick={() => attempt(copy())} />
}
