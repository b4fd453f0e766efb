'use client'
import { createDevtools, type RiptideDevtoolsProps } from './component.js'

export type { RiptideDevtoolsProps }

function forThisBuild(): (props: RiptideDevtoolsProps) => null {
  // A bundler replaces the whole expression, and drops the branch with its import. A `typeof
  // process` guard would be false in Vite's pages, so the try covers a page with no bundler.
  try {
    if (process.env.NODE_ENV !== 'production') {
      return createDevtools(() => import('./panel/mount.js'))
    }
  } catch {
    // Nothing says that this is development.
  }
  return () => null
}

/** Adds a button that opens the devtools. A production build holds none of it. */
export const RiptideDevtools = /* @__PURE__ */ forThisBuild()
