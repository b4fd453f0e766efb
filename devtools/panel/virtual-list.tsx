import { observeElementOffset, observeElementRect, useVirtualizer } from '@tanstack/react-virtual'
import {
  memo,
  startTransition,
  useId,
  useLayoutEffect,
  useRef,
  type HTMLAttributes,
  type KeyboardEvent,
  type ReactElement,
  type ReactNode,
} from 'react'

const ROW_HEIGHT = 26
const STEP = 2048
/** The list's size until it is measured, so that its first render has rows too. */
const FIRST_GUESS = { width: 0, height: 12 * ROW_HEIGHT }
const rowHeight = (): number => ROW_HEIGHT

/** A jump or a resize brings many new rows, so their render is a transition too. */
const sliced =
  <Input extends unknown[]>(report: (...input: Input) => void) =>
  (...input: Input): void =>
    startTransition(() => report(...input))

/** A row's content and attributes. */
export type ListRow = HTMLAttributes<HTMLDivElement>

interface VirtualListProps {
  label: string
  role?: 'listbox' | 'tree' | 'list'
  count: number
  keyOf(index: number): string | number
  row(index: number): ListRow
  /** The index of the selected row, or -1. */
  selected?: number
  onSelect?(index: number): void
  /** Sees a key first, and claims it with `preventDefault`. */
  onKeyDown?(event: KeyboardEvent): void
  /** Finds a row again. With it, the rows in view stay put while others come and go above. */
  indexOf?(key: string | number): number
  /** The selected row is scrolled into view each time that this changes. */
  reveal?: unknown
  empty: ReactNode
}

const ROW_ROLES = { listbox: 'option', tree: 'treeitem', list: 'listitem' }

interface RowProps extends Pick<VirtualListProps, 'count' | 'row' | 'onSelect'> {
  id: string
  role: string
  index: number
  selected: boolean
}

/** A component of its own, so that React can pause between rows, and scrolling skips the old ones. */
const Row = memo(function Row({ id, role, index, count, selected, row, onSelect }: RowProps) {
  const { className, ...attributes } = row(index)
  return (
    <div
      id={id}
      role={role}
      className={`row ${className}`}
      aria-selected={onSelect && selected}
      aria-posinset={index + 1}
      aria-setsize={count}
      style={{ top: index * ROW_HEIGHT }}
      // Rows move under the pointer on a busy timeline, and a click would miss.
      onPointerDown={({ pointerType }) => pointerType === 'mouse' && onSelect?.(index)}
      onClick={({ nativeEvent }) => {
        if ((nativeEvent as PointerEvent).pointerType !== 'mouse') onSelect?.(index)
      }}
      {...attributes}
    />
  )
})

/** A list of any length that renders the rows in view. It is one tab stop, moved by the arrows. */
export function VirtualList(props: VirtualListProps): ReactElement {
  const {
    label,
    role = 'listbox',
    count,
    keyOf,
    row,
    selected = -1,
    onSelect,
    indexOf,
    reveal,
  } = props
  const id = useId()
  const scroller = useRef<HTMLDivElement>(null)
  // eslint-disable-next-line react-hooks/incompatible-library -- nothing here is memoized on it
  const virtualizer = useVirtualizer({
    // It measures every row when the count changes, so a long list's count moves in steps.
    count: count > STEP ? Math.ceil(count / STEP) * STEP : count,
    initialRect: FIRST_GUESS,
    getScrollElement: () => scroller.current,
    estimateSize: rowHeight,
    overscan: 2,
    observeElementOffset: (instance, report) => observeElementOffset(instance, sliced(report)),
    observeElementRect: (instance, report) => observeElementRect(instance, sliced(report)),
    useFlushSync: false,
  })

  // The first row in view, as last committed. If it has moved since, this render shows the rows
  // around its new place, and the effect scrolls there.
  const anchor = useRef<{ key: string | number; index: number } | undefined>(undefined)
  const inView = virtualizer.getVirtualItems().map(({ index }) => index)
  const top = virtualizer.scrollOffset ? virtualizer.range?.startIndex : undefined
  const found = anchor.current && indexOf && top !== undefined ? indexOf(anchor.current.key) : -1
  const shift = found < 0 ? 0 : found - anchor.current!.index
  useLayoutEffect(() => {
    const element = scroller.current!
    // The user may have gone back to the top, to follow the news, while this was rendered.
    if (shift && virtualizer.scrollOffset) {
      element.scrollTop = virtualizer.scrollOffset + shift * ROW_HEIGHT
      virtualizer.scrollOffset = element.scrollTop
    }
    const index = top === undefined ? -1 : top + shift
    anchor.current = index >= 0 && index < count ? { key: keyOf(index), index } : undefined
  })
  // The selected row is always there: a screen reader points at it, and it may hold an editor.
  const indexes = [...new Set([selected, ...inView.map((index) => index + shift)])]
    .filter((index) => index >= 0 && index < count)
    .sort((a, b) => a - b)

  const revealed = useRef<unknown>(undefined)
  useLayoutEffect(() => {
    if (revealed.current === reveal || selected < 0) return
    const element = scroller.current!
    // The page draws no frames while it is hidden behind the panel's own window.
    const window = element.ownerDocument.defaultView!
    // The frame lays the page out in any case. Measuring here would add that to the render's task.
    const frame = window.requestAnimationFrame(() => {
      revealed.current = reveal
      const start = selected * ROW_HEIGHT
      const least = start + ROW_HEIGHT - element.clientHeight
      element.scrollTop = Math.min(Math.max(element.scrollTop, least), start)
    })
    return () => window.cancelAnimationFrame(frame)
  }, [reveal, selected])

  function onKeyDown(event: KeyboardEvent<HTMLDivElement>): void {
    if (event.target !== event.currentTarget || !onSelect || !count) return
    props.onKeyDown?.(event)
    const page = Math.max(Math.floor(event.currentTarget.clientHeight / ROW_HEIGHT) - 1, 1)
    const steps = {
      ArrowDown: 1,
      ArrowUp: -1,
      PageDown: page,
      PageUp: -page,
      End: count,
      Home: -count,
    }
    const step = steps[event.key as keyof typeof steps]
    if (!step || event.defaultPrevented) return
    event.preventDefault()
    onSelect(Math.min(Math.max(selected + step, 0), count - 1))
  }

  return (
    <div className="list">
      <div
        ref={scroller}
        className="scroller"
        role={role}
        aria-label={label}
        aria-activedescendant={selected < 0 ? undefined : `${id}${selected}`}
        tabIndex={0}
        onKeyDown={onKeyDown}
      >
        <div role="presentation" style={{ height: count * ROW_HEIGHT }}>
          {indexes.map((index) => (
            <Row
              key={keyOf(index)}
              id={`${id}${index}`}
              role={ROW_ROLES[role]}
              selected={index === selected}
              {...{ index, count, row, onSelect }}
            />
          ))}
        </div>
      </div>
      {!count && props.empty}
    </div>
  )
}
