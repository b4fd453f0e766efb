import type { Frame } from './format.js'

/** The sizes that both ends agree on. A server states its own in its reply to `riptide.hello`. */
export interface FrameLimits {
  /** The most bytes in one frame. */
  frameBytes: number
  /** The most levels of objects and arrays in a mutation's `merge` or `delete`, or in a query. */
  depth: number
}

export const DEFAULT_LIMITS: FrameLimits = { frameBytes: 8 * 1024 * 1024, depth: 64 }

/** Whether a frame has more than `bytes` bytes. Short text is not encoded to find out. */
export const isLarger = (frame: Frame, bytes: number): boolean =>
  typeof frame === 'string'
    ? frame.length * 3 > bytes && new TextEncoder().encode(frame).length > bytes
    : frame.length > bytes

/** Whether objects and arrays nest more than `depth` levels. Never recurses further than that. */
export const isDeeper = (value: unknown, depth: number): boolean =>
  typeof value === 'object' &&
  value !== null &&
  (depth < 1 || Object.values(value).some((item) => isDeeper(item, depth - 1)))
