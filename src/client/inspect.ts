import type { RiptideClient } from './client.js'
import { describeQuery, listenTo, type ClientEvent, type SubscriptionInfo } from './events.js'

/** Calls `listener` with all that the client does. Returns the function that stops it. */
export const onEvent = (
  client: RiptideClient,
  listener: (event: ClientEvent) => void,
): (() => void) => listenTo(client.engine, listener)

/** The client's subscriptions: 'pending', 'active' or 'failed'. */
export function listSubscriptions(client: RiptideClient): SubscriptionInfo[] {
  const { engine } = client
  return [...engine.queries.byKey.values()]
    .filter((query) => query.wanted)
    .map((query) => describeQuery(engine, query))
}
