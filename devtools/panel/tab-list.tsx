import { memo, useEffect, useSyncExternalStore, type KeyboardEvent } from 'react'
import type { Dock } from '../dock/dock.js'
import { TABS, type Tab } from '../dock/preferences.js'
import { count } from '../model/text.js'

interface TabListProps {
  dock: Dock
  root: ShadowRoot
  queries: number
  writes: number
}

/** The tabs. They show the user's choice at once, ahead of the tab's content. */
export const TabList = memo(function TabList({ dock, root, queries, writes }: TabListProps) {
  const { store } = dock
  const tab =
    useSyncExternalStore(store.subscribe, () => store.getState().preferences.tab) ?? TABS[0]
  const counts: Partial<Record<Tab, number>> = { Queries: queries, Network: writes }
  useEffect(() => {
    if (dock.invited) root.querySelector<HTMLElement>('.tabs [aria-selected=true]')!.focus()
  }, [dock, root])

  function onKeyDown(event: KeyboardEvent): void {
    const at = TABS.indexOf(tab)
    const to = { ArrowRight: at + 1, ArrowLeft: at - 1, Home: 0, End: -1 }[event.key]
    if (to === undefined) return
    event.preventDefault()
    const next = TABS.at(to % TABS.length)!
    dock.prefer({ tab: next })
    root.getElementById(`tab-${next}`)!.focus()
  }

  return (
    <div className="tabs" role="tablist" aria-label="Views" onKeyDown={onKeyDown}>
      {TABS.map((each) => (
        <button
          key={each}
          id={`tab-${each}`}
          type="button"
          role="tab"
          aria-selected={each === tab}
          aria-controls="content"
          tabIndex={each === tab ? 0 : -1}
          onClick={() => dock.prefer({ tab: each })}
        >
          {each}
          {Boolean(counts[each]) && (
            <span className="count" aria-hidden>
              {count(counts[each]!)}
            </span>
          )}
        </button>
      ))}
    </div>
  )
})
