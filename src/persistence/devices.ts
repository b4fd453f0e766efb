import type { ClientOptions, Persistence, RiptideClient } from '../client/client.js'
import type { Device } from './device.js'

/** How each of our persistences finds its device for a client. */
export const finders = /* @__PURE__ */ new WeakMap<Persistence, (client: RiptideClient) => Device>()

/** A client's device, if one of our persistences keeps its data. */
export function findDevice(client: RiptideClient): Device | undefined {
  const { persistence } = (client?.connection?.options ?? {}) as ClientOptions
  return persistence && finders.get(persistence)?.(client)
}
