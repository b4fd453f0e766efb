import type { RiptideClient } from '../../src/client/client.js'
import { isBranch, nodeAt } from '../../src/tree/node.js'
import type { Path } from '../../src/tree/path.js'
import { isRecord } from '../../src/tree/record.js'
import { writeAt } from '../../src/tree/value.js'
import type { Entry } from '../record/timeline.js'

/** Where an edit goes. */
export type Target = 'server' | 'local'

/** Replaces the value at a path, or deletes it if `value` is undefined. */
export async function edit(
  client: RiptideClient,
  target: Target,
  path: Path,
  value: unknown,
): Promise<void> {
  const old = nodeAt(client.port.replica.visible, path)
  // A delete is sent only where it is needed, since the Elixir server's can take a sibling with it.
  const replace = value === undefined || isBranch(old) || (isRecord(value) && old !== undefined)
  const mutation = writeAt(path, value, 'json', replace)
  await (target === 'local' ? client.local.mutation(mutation) : client.mutate(mutation))
}

/** Whether an entry is a mutation that can be made again. */
export const canRepeat = ({ mutation, source }: Entry): boolean =>
  mutation !== undefined && ['client', 'server', 'local'].includes(source)

/** Makes an entry's mutation again, as a new write. A local one stays local. */
export async function repeat(client: RiptideClient, entry: Entry): Promise<void> {
  const { submit, replica } = client.port
  if (entry.source === 'local') await client.local.mutation(entry.mutation!)
  else if (entry.write?.steps) await submit(entry.write, replica)
  else await client.mutate(entry.mutation!)
}
