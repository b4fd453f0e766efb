import { ENVELOPE_BYTES, isLarger, mostBytes, type FrameLimits } from '../../protocol/limits.js'
import { editOf } from '../../store/pending.js'
import { RiptideError } from '../../tree/error.js'
import { rootOf } from '../../tree/layers.js'
import { formatPath, type Path } from '../../tree/path.js'
import { below } from '../../tree/record.js'
import type { WriteContent } from '../port.js'
import type { WriteState } from './write.js'

/** Refuses a write over the limits, whose frame would close each connection in turn. */
export function checkSize(write: WriteContent, { frameBytes, depth }: FrameLimits): void {
  const room = frameBytes - ENVELOPE_BYTES
  const { path: at, merge, remove } = editOf(write)
  // A write of nothing has no path in its frame.
  const keys = merge === undefined && !remove ? [] : at
  // Each half may be wrapped in the path: a level for each key, and at most twice the key's bytes.
  const most = 4 * mostBytes(keys, 1) + mostBytes([merge, remove], depth + 1 - keys.length) + 30
  // Nearly every write is far from the limit, and need not be encoded to show that.
  const isLarge = (): boolean =>
    (!!write.steps || most > room) && isLarger(JSON.stringify(write.steps ?? write.mutation), room)
  const excess = most === Infinity ? `${depth} levels` : isLarge() && `${frameBytes} bytes`
  if (!excess) return
  const path = rootOf(write.mutation)
  const message = `The write to ${formatPath(path)} exceeds the limit of ${excess}. Split it.`
  throw new RiptideError('too_large', message, { path })
}

/** The error of a write that has failed for `cause`. It says what has become of the write. */
export function failureOf(write: WriteState, cause: RiptideError): RiptideError {
  const { code, body, path = rootOf(write.mutation) } = cause
  const [kind, step] = Array.isArray(body) ? (body as unknown[]) : []
  // The server handled a resent write long ago, and may well have accepted it.
  const forgotten = kind === 'outcome_forgotten'
  const unmet = kind === 'unmet' && (below(write.steps?.[step as number], 'path') as Path)
  // Unless the server itself refused its only sending, an earlier one may have got through.
  const doubtful = forgotten || (write.tried && !(code === 'refused' && write.sentOnce))
  const fate =
    write.stored && (code === 'closed' || code === 'user_changed')
      ? 'was not answered, and is sent later if it was saved'
      : doubtful
        ? 'may have been applied'
        : 'was taken back'
  const why = unmet ? `${formatPath(unmet)} was not as it required.` : cause.message
  const message = `The write to ${formatPath(path)} ${fate}. ${why}`
  const final = unmet ? 'conflict' : forgotten ? 'outcome_unknown' : code
  return new RiptideError(final, message, { path: unmet || path, body })
}

/** How many callers hear of a failure in one task. Each costs an error, and the caller's own code. */
const AT_ONCE = 500

/** Tells the callers of writes that have failed together: of a long queue, over several tasks. */
export function rejectAll(writes: readonly WriteState[], cause: RiptideError, from = 0): void {
  const end = from + AT_ONCE
  for (const write of writes.slice(from, end)) write.answer({ error: failureOf(write, cause) })
  if (end < writes.length) setTimeout(() => rejectAll(writes, cause, end))
}
