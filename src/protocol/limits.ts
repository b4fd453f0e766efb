import type { Tree } from '../tree/record.js'
import type { Frame } from './format.js'

/** The sizes that both ends agree on. A server states its own in its reply to `riptide.hello`. */
export interface FrameLimits {
  /** The most bytes in one frame. */
  frameBytes: number
  /** The most levels of objects and arrays in a mutation's `merge` or `delete`, or in a query. */
  depth: number
}

export const DEFAULT_LIMITS: FrameLimits = { frameBytes: 8 * 1024 * 1024, depth: 64 }

/** Room in a frame for what surrounds a write or a query. */
export const ENVELOPE_BYTES = 160

/** A frame's size on the wire. Older versions of Hermes have no `TextEncoder`. */
export function byteLength(frame: Frame): number {
  if (typeof frame !== 'string') return frame.length
  if (globalThis.TextEncoder) return new TextEncoder().encode(frame).length
  let bytes = 0
  for (const character of frame) {
    const code = character.codePointAt(0)!
    bytes += code < 0x80 ? 1 : code < 0x800 ? 2 : code < 0x10000 ? 3 : 4
  }
  return bytes
}

/** Whether a frame has more than `bytes` bytes. Short text is not encoded to find out. */
export const isLarger = (frame: Frame, bytes: number): boolean =>
  frame.length * 3 > bytes && byteLength(frame) > bytes

/**
 * At least as many bytes as a value's JSON has; `Infinity` if its objects and arrays nest more than
 * `depth` levels. Never recurses further than that.
 */
export function mostBytes(value: unknown, depth: number): number {
  // No character takes more than an escape's 6 bytes, and no number more than 25.
  if (typeof value === 'string') return 6 * value.length + 2
  if (typeof value !== 'object' || !value) return 25
  if (depth < 1) return Infinity
  let bytes = 2
  if (Array.isArray(value)) for (const item of value) bytes += 1 + mostBytes(item, depth - 1)
  else {
    for (const key of Object.keys(value)) {
      bytes += 6 * key.length + 4 + mostBytes((value as Tree)[key], depth - 1)
    }
  }
  return bytes
}

/** Whether objects and arrays nest more than `depth` levels. */
export const isDeeper = (value: unknown, depth: number): boolean =>
  mostBytes(value, depth) === Infinity
