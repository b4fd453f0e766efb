import type { RiptideClient } from './client.js'
import { describeQuery, listenTo, type ClientEvent, type SubscriptionInfo } from './events.js'

/** Calls `listener` with all that the client does. Returns the function that stops it. */
export const onEvent = (
  client: RiptideClient,
  listener: (event: ClientEvent) => void,
): (() => void) => listenTo(client.port, listener)

/** The client's subscriptions: 'pending', 'active' or 'failed'. */
export function listSubscriptions(client: RiptideClient): SubscriptionInfo[] {
  const { port } = client
  return [...port.queries.byKey.values()]
    .filter((query) => query.wanted)
    .map((query) => describeQuery(port, query))
}
