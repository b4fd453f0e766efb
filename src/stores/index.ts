import { Local } from './local.js'
import { Memory, type LocalStore } from './memory.js'
import { Remote } from './remote.js'

/** The stores: `new Store.Remote(connection)` and `new Store.Memory()`. */
export const Store = { Local, Memory, Remote }

// eslint-disable-next-line @typescript-eslint/no-namespace -- makes `Store.Memory` a type as well
export declare namespace Store {
  export type Local = LocalStore
  export type Memory = InstanceType<typeof Store.Memory>
  export type Remote = InstanceType<typeof Store.Remote>
}
