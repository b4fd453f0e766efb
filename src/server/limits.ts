import { DEFAULT_LIMITS, isDeeper, type FrameLimits } from '../protocol/limits.js'
import { RiptideError, show } from '../tree/error.js'
import type { Tree } from '../tree/record.js'
import { refusal } from './refusal.js'

/** What one connection or client may ask of the server. */
export interface Limits extends FrameLimits {
  /** The most subscriptions on one connection. */
  subscriptions: number
  /** The most bytes that may wait on one connection, in each direction. */
  backlogBytes: number
  /** The most steps in one pipeline. */
  pipelineSteps: number
  /** The most writes that one connection may leave for its end. */
  disconnectWrites: number
  /** The most clients whose outcomes are kept for resent writes. */
  clients: number
  /** The most bytes of refusals and pipeline results kept for one client. */
  outcomeBytes: number
  /** The longest that the tree's JSON may grow. No limit by default without a store. */
  treeBytes: number
  /** The most connections to one process. No limit by default without a store. */
  connections: number
  /** The most frames that one connection may send in a second, averaged over ten. Likewise. */
  requestsPerSecond: number
}

const MIB = 1024 * 1024

const WITH_STORE = { treeBytes: 256 * MIB, connections: 20_000, requestsPerSecond: 20_000 }
const WITHOUT = { treeBytes: Infinity, connections: Infinity, requestsPerSecond: Infinity }

/** Checks the user's limits and fills in the rest. */
export function toLimits(given: Partial<Limits> = {}, stored = false): Limits {
  const limits: Limits = {
    ...DEFAULT_LIMITS,
    subscriptions: 20_000,
    backlogBytes: 64 * MIB,
    pipelineSteps: 10_000,
    disconnectWrites: 1000,
    clients: 10_000,
    outcomeBytes: 4 * MIB,
    ...(stored ? WITH_STORE : WITHOUT),
  }
  for (const [name, value] of Object.entries(given)) {
    if (!Object.hasOwn(limits, name)) {
      const known = Object.keys(limits).join(', ')
      throw new RiptideError('invalid_option', `There is no limit "${name}". Use one of ${known}.`)
    }
    if (value === undefined) continue
    // Trees are walked by recursion, and a socket counts its payload in 32 bits.
    const most = { depth: 500, frameBytes: 2 ** 31 - 1 }[name] ?? Number.MAX_SAFE_INTEGER
    const lifted = value === Infinity && name in WITHOUT
    if (!lifted && (!Number.isInteger(value) || value < 1 || value > most)) {
      const message = `limits.${name} must be a whole number from 1 to ${most}, not ${show(value)}.`
      throw new RiptideError('invalid_option', message)
    }
    ;(limits as unknown as Tree)[name] = value
  }
  return Object.freeze(limits)
}

/** The limits that a hello lists: JSON cannot say "none". */
export const statedLimits = (limits: Limits): Partial<Limits> =>
  Object.fromEntries(Object.entries(limits).filter(([, value]) => value < Infinity))

/** The refusal of a request that goes past a limit. */
export const overLimit = (limits: Limits, name: keyof Limits): RiptideError =>
  refusal(['limit_exceeded', name, limits[name]])

/** Refuses a value that, under `above` keys, nests deeper than the limit. */
export function checkDepth(limits: Limits, value: unknown, above = 0): void {
  if (above > limits.depth || isDeeper(value, limits.depth - above))
    throw overLimit(limits, 'depth')
}
