import { below } from '../../src/tree/record.js'

/** A corner of the window. */
export type Corner = 'bottom-right' | 'bottom-left' | 'top-right' | 'top-left'

/** 'system' follows `prefers-color-scheme`. */
export type Theme = 'system' | 'light' | 'dark'

/** The panel's tabs, in order. */
export const TABS = ['Mutations', 'State', 'Queries', 'Network', 'Storage'] as const
export type Tab = (typeof TABS)[number]

/** What the user has chosen. A field is absent until they choose. */
export interface Preferences {
  open?: boolean
  tab?: Tab
  theme?: Theme
  side?: 'bottom' | 'right'
  height?: number
  width?: number
}

const KEY = 'riptide-devtools'

const ALLOWED: Record<keyof Preferences, (value: unknown) => boolean> = {
  open: (value) => typeof value === 'boolean',
  tab: (value) => TABS.includes(value as Tab),
  theme: (value) => value === 'light' || value === 'dark',
  side: (value) => value === 'bottom' || value === 'right',
  height: Number.isFinite,
  width: Number.isFinite,
}

/** The stored choices, less any that make no sense. */
export function loadPreferences(): Preferences {
  try {
    const stored: unknown = JSON.parse(localStorage.getItem(KEY) ?? '{}')
    const valid = Object.entries(ALLOWED).filter(([name, allows]) => allows(below(stored, name)))
    return Object.fromEntries(valid.map(([name]) => [name, below(stored, name)]))
  } catch {
    return {}
  }
}

/** Stores the choices, where the page may. */
export function savePreferences(preferences: Preferences): void {
  try {
    localStorage.setItem(KEY, JSON.stringify(preferences))
  } catch {
    // Storage is blocked or full: the choices last until the page is left.
  }
}
