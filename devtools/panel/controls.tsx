import { memo, useMemo, type ButtonHTMLAttributes, type ReactElement, type ReactNode } from 'react'
import { LOGO } from '../dock/launcher.js'
import { useEcho } from './pace.js'

/** Strokes on a 24 by 24 grid. */
const ICONS = {
  logo: LOGO,
  close: 'M6 6l12 12M18 6L6 18',
  pause: 'M9 5v14M15 5v14',
  play: 'M7 5l12 7-12 7z',
  clear: 'M12 4a8 8 0 100 16 8 8 0 000-16zM6.5 6.5l11 11',
  copy: 'M9 9h11v11H9zM15 5V4H4v11h1',
  send: 'M20 4L4 11l6 3 3 6zM20 4L10 14',
  history: 'M4 12a8 8 0 103-6.2L4 8.5M4 4v4.5h4.5M12 8v4l3 2',
  eye: 'M2 12c5-9 15-9 20 0-5 9-15 9-20 0zM12 9.5a2.5 2.5 0 100 5 2.5 2.5 0 000-5z',
  export: 'M12 4v11M7 10l5 5 5-5M5 20h14',
  import: 'M12 15V4M7 9l5-5 5 5M5 20h14',
  theme: 'M12 4a8 8 0 100 16 8 8 0 000-16zM12 4v16M13.5 4.5v15M15 5v14M16.5 6v12M18 7.5v9',
  right: 'M4 5h16v14H4zM14 5v14',
  bottom: 'M4 5h16v14H4zM4 14h16',
  window: 'M10 5H4v15h15v-6M14 4h6v6M20 4l-9 9',
  search: 'M11 5a6 6 0 100 12 6 6 0 000-12zM20 20l-4.5-4.5',
  next: 'M9 6l6 6-6 6',
  previous: 'M15 6l-6 6 6 6',
  edit: 'M4 20l1-5L16 4l4 4L9 19zM14 6l4 4',
  add: 'M12 5v14M5 12h14',
  remove: 'M5 7h14M10 4h4M7 7l1 13h8l1-13',
  refresh: 'M20 12a8 8 0 11-3-6.2l3 2.7M20 4v4.5h-4.5',
  why: 'M12 3a9 9 0 100 18 9 9 0 000-18zM9.5 9.5a2.5 2.5 0 113.6 2.2c-.8.5-1.1 1-1.1 1.8M12 16.8v.2',
  out: 'M12 19V5M6 11l6-6 6 6',
  in: 'M12 5v14M6 13l6 6 6-6',
}

export type IconName = keyof typeof ICONS

export const Icon = memo(function Icon({ name }: { name: IconName }) {
  return (
    <svg className="icon" viewBox="0 0 24 24" aria-hidden>
      <path d={ICONS[name]} />
    </svg>
  )
})

interface ButtonProps extends ButtonHTMLAttributes<HTMLButtonElement> {
  icon?: IconName
  /** The name of a button that shows only its icon. */
  label?: string
}

export const Button = ({ icon, label, children, ...rest }: ButtonProps): ReactElement => (
  <button
    type="button"
    className={children ? 'button' : 'tool'}
    aria-label={label}
    title={label}
    {...rest}
  >
    {icon && <Icon name={icon} />}
    {children}
  </button>
)

interface SearchProps {
  label: string
  value: string | undefined
  onChange(value: string): void
}

export function Search({ label, value = '', onChange }: SearchProps): ReactElement {
  const [text, type] = useEcho(value, onChange)
  return (
    <label className="search">
      <Icon name="search" />
      <input
        type="search"
        aria-label={label}
        placeholder={label}
        spellCheck={false}
        value={text}
        onChange={(event) => type(event.target.value)}
      />
    </label>
  )
}

interface SwitchProps {
  label: string
  on: boolean
  onChange(on: boolean): void
}

export function Switch({ label, on, onChange }: SwitchProps): ReactElement {
  const [checked, check] = useEcho(on, onChange)
  return (
    <label className="setting">
      {label}
      <input
        type="checkbox"
        role="switch"
        checked={checked}
        onChange={(event) => check(event.target.checked)}
      />
    </label>
  )
}

interface SelectProps<Value> {
  label: string
  value: Value
  options: readonly (readonly [Value, string])[]
  onChange(value: Value): void
}

export function Select<Value>({
  label,
  value,
  options,
  onChange,
}: SelectProps<Value>): ReactElement {
  const [chosen, choose] = useEcho(value, onChange)
  const list = useMemo(
    () =>
      options.map(([, text], at) => (
        <option key={at} value={at}>
          {text}
        </option>
      )),
    [options],
  )
  return (
    <select
      aria-label={label}
      title={label}
      value={options.findIndex(([option]) => option === chosen)}
      onChange={(event) => choose(options[Number(event.target.value)]![0])}
    >
      {list}
    </select>
  )
}

/** The colours that carry meaning. */
export type Tone = 'good' | 'bad' | 'warn' | 'accent' | 'violet' | 'teal' | 'plain'

export const Badge = ({ tone, children }: { tone: Tone; children: ReactNode }): ReactElement => (
  <span className={`badge ${tone}`}>{children}</span>
)

export const Empty = ({
  title,
  children,
}: {
  title: string
  children?: ReactNode
}): ReactElement => (
  <div className="empty">
    <strong>{title}</strong>
    {children}
  </div>
)

interface SectionProps {
  title: string
  aside?: ReactNode
  className?: string
  children: ReactNode
}

export const Section = ({ title, aside, className, children }: SectionProps): ReactElement => (
  <section aria-label={title} className={className}>
    <div className="heading">
      <h3>{title}</h3>
      {aside}
    </div>
    {children}
  </section>
)

/** Names and values. A fact without a value is left out. */
export const Facts = ({ facts }: { facts: Record<string, ReactNode> }): ReactElement => (
  <dl className="facts">
    {Object.entries(facts).map(
      ([name, value]) =>
        value !== undefined && (
          <div key={name}>
            <dt>{name}</dt>
            <dd>{value}</dd>
          </div>
        ),
    )}
  </dl>
)
