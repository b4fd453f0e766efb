'use client'
import { createDevtools, type RiptideDevtoolsProps } from './component.js'

export type { RiptideDevtoolsProps }

/** Adds a button that opens the devtools, in a production build too. */
export const RiptideDevtools = /* @__PURE__ */ createDevtools(() => import('./panel/mount.js'))
