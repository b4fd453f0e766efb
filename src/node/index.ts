export type { Listener } from './bind.js'
export { listen, type ListenOptions } from './listen.js'
