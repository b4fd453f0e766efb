export { RiptideError } from '../tree/error.js'
export type {
  AcceptOptions,
  Peer,
  Server,
  ServerHandler,
  ServerOptions,
  ServerStatus,
} from './api.js'
export {
  rule,
  type ConnectionState,
  type Interceptor,
  type ReadOptions,
  type Rule,
} from './interceptor.js'
export type { Limits } from './limits.js'
export type { IndexOptions } from './lists/declarations.js'
export type { LogEvent } from './log.js'
export { servePort } from './serve-port.js'
export { createServer } from './server.js'
export type { ServerChannel } from './session.js'
