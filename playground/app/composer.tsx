import { useState, type ReactElement } from 'react'

interface ComposerProps {
  label: string
  action: string
  disabled?: boolean
  onSubmit(text: string): void
}

/** One line of text, and a button. */
export function Composer({ label, action, disabled, onSubmit }: ComposerProps): ReactElement {
  const [text, setText] = useState('')
  return (
    <form
      className="composer"
      onSubmit={(event) => {
        event.preventDefault()
        onSubmit(text.trim())
        setText('')
      }}
    >
      <input
        aria-label={label}
        placeholder={`${label}…`}
        disabled={disabled}
        value={text}
        onChange={(event) => setText(event.target.value)}
      />
      <button className="primary" disabled={!text.trim()}>
        {action}
      </button>
    </form>
  )
}
