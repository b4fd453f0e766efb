import { createStore, type StoreApi } from 'zustand/vanilla'
import type { Session } from '../record/session.js'
import { Launcher } from './launcher.js'
import {
  loadPreferences,
  savePreferences,
  type Corner,
  type Preferences,
  type Theme,
} from './preferences.js'
import { createShadow } from './shadow.js'

/** One mounted `<RiptideDevtools>`. */
export interface Member {
  session: Session
  name: string | undefined
  position: Corner | undefined
  theme: Theme | undefined
  defaultOpen: boolean | undefined
}

/** A window that holds the panel in place of the page. */
export interface OwnWindow {
  window: Window
  root: ShadowRoot
  container: Element
  close(): void
}

/** What the button and the panel show. */
export interface DockState {
  members: Member[]
  preferences: Preferences
  open: boolean
  ownWindow?: OwnWindow | undefined
}

/** Fetches the panel's code. `mountPanel` returns the function that unmounts it. */
export type LoadPanel = () => Promise<{ mountPanel(dock: Dock): () => void }>

/** The page's one button and panel, shared by all instances. */
export class Dock {
  readonly root = createShadow()
  readonly store: StoreApi<DockState> = createStore(() => ({
    members: [] as Member[],
    preferences: loadPreferences(),
    open: false as boolean,
  }))
  /** The user opened the panel, so it may take the focus. One that a reload restores must not. */
  invited = false
  /** A seat keeps its place in the order while its instance leaves and comes back with new props. */
  private readonly seats = new Map<object, Member | undefined>()
  private readonly launcher = new Launcher(this.root, () => this.show())
  private loading = false
  private unmount: (() => void) | undefined

  constructor(private readonly load: LoadPanel) {}

  join(seat: object, member: Member): () => void {
    const unsubscribe = member.session.subscribe(() => this.drawLauncher())
    this.seats.set(seat, member)
    this.update()
    return () => {
      unsubscribe()
      this.seats.set(seat, undefined)
      queueMicrotask(() => {
        if (this.seats.get(seat) || !this.seats.delete(seat)) return
        if (this.seats.size) this.update()
        else this.remove()
      })
    }
  }

  /** Records a choice of the user's. */
  prefer(change: Preferences): void {
    const preferences = { ...this.store.getState().preferences, ...change }
    savePreferences(preferences)
    this.update(preferences)
  }

  toggle(open: boolean): void {
    this.invited = open
    this.prefer({ open })
    if (open) return
    this.moveTo(undefined)
    this.launcher.button.focus()
  }

  /** Puts the panel in a window of its own, or back in the page. */
  moveTo(ownWindow: OwnWindow | undefined): void {
    const former = this.store.getState().ownWindow
    if (ownWindow === former) return
    this.invited = this.store.getState().open
    this.store.setState({ ownWindow })
    former?.close()
    this.drawLauncher()
  }

  private show(): void {
    const { window } = this.store.getState().ownWindow ?? {}
    if (window && !window.closed) return window.focus()
    this.moveTo(undefined)
    this.toggle(true)
  }

  private update(preferences = this.store.getState().preferences): void {
    const members = [...this.seats.values()].filter((member) => member !== undefined)
    if (!members[0]) return
    const open = preferences.open ?? members[0].defaultOpen ?? false
    this.store.setState({ members, preferences, open })
    this.drawLauncher()
    if (open && !this.loading) void this.mount()
  }

  private drawLauncher(): void {
    const { members, open, ownWindow } = this.store.getState()
    const sessions = members.map(({ session }) => session)
    const covered = open && !!this.unmount && !ownWindow
    this.launcher.update(sessions, members[0]?.position ?? 'bottom-right', covered)
  }

  private async mount(): Promise<void> {
    this.loading = true
    try {
      const { mountPanel } = await this.load()
      if (dock !== this) return
      this.unmount = mountPanel(this)
      this.drawLauncher()
    } catch (cause) {
      // The button stays, and the next click tries again.
      this.loading = false
      console.error('The Riptide devtools could not load their panel.', cause)
    }
  }

  private remove(): void {
    dock = undefined
    this.unmount?.()
    this.store.getState().ownWindow?.close()
    this.root.host.remove()
  }
}

let dock: Dock | undefined

/** Gives an instance a place in the page's dock. Returns the function that takes it away. */
export const joinDock = (seat: object, member: Member, load: LoadPanel): (() => void) =>
  (dock ??= new Dock(load)).join(seat, member)
