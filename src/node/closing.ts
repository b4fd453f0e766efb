import type { CloseReason } from '../protocol/transport.js'

/** Whether a close cannot wait for a slow line: the server is stopping, or the peer is at fault. */
export const isUrgent = ({ code = 1000 }: CloseReason): boolean => code > 1000 && code < 3000
