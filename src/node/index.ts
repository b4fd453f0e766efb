export type { Listener } from './bind.js'
export { listen, type ListenOptions } from './listen.js'
export { openServer, type OpenServerOptions } from './open-server.js'
export { listenTcp, tcpTransport } from './tcp.js'
