// The frames that every server speaks.
import { MUTATION, PIPELINE, QUERY, type Feature } from '../../protocol/message.js'
import type { Mutation } from '../../tree/apply.js'
import { RiptideError } from '../../tree/error.js'
import { toNode, type Node } from '../../tree/node.js'
import type { Path } from '../../tree/path.js'
import { buildQuery, type QueryPart } from '../../tree/query.js'
import { below, isRecord } from '../../tree/record.js'
import { Trie } from '../../tree/trie.js'
import type { Line } from '../line.js'
import type { WriteContent } from '../port.js'

/** A part adds no more than this to a query's frame. A character has at most three bytes. */
const bytesOf = ({ path, range }: QueryPart): number =>
  3 * JSON.stringify([path, range]).length + 20

/**
 * Splits parts over as few frames as will do: no path in a frame lies at or under another, and
 * several paths take no more than `bytes`.
 */
export function toFrames<Part extends QueryPart>(parts: readonly Part[], bytes: number): Part[][] {
  const frames: { paths: Trie<Part>; parts: Part[]; room: number }[] = []
  for (const part of parts) {
    const size = bytesOf(part)
    let frame = frames.find(
      ({ paths, room }) => size <= room && !paths.at(part.path) && !paths.above(part.path).length,
    )
    if (!frame) frames.push((frame = { paths: new Trie(), parts: [], room: bytes }))
    frame.paths.add(part.path, part)
    frame.parts.push(part)
    frame.room -= size
  }
  return frames.map((frame) => frame.parts)
}

/** Whether one path of a query may have caused an error, or their number. Its halves may then pass. */
export const isOfAPart = ({ code }: RiptideError): boolean =>
  code === 'refused' || code === 'too_large' || code === 'network'

/** The two halves of a list. One refused path fails a whole frame, and halving finds it. */
export const halves = <Item>(items: readonly Item[]): Item[][] => [
  items.slice(0, items.length >> 1),
  items.slice(items.length >> 1),
]

/** Hears the outcome of each part of a query. */
export interface QueryListener<Part> {
  answered(parts: Part[], reply: Mutation, body: unknown): void
  failed(parts: Part[], error: RiptideError): void
}

/** Sends parts as queries. A refusal is narrowed down to the parts that caused it. */
export function query<Part extends QueryPart>(
  line: Line,
  parts: readonly Part[],
  listener: QueryListener<Part>,
): void {
  for (const frame of toFrames(parts, line.queryBytes)) {
    line.call(QUERY, buildQuery(frame), (error, body) => {
      const merge = below(body, 'merge')
      if (error && isOfAPart(error) && frame.length > 1) {
        for (const half of halves(frame)) query(line, half, listener)
      } else if (error) listener.failed(frame, error)
      // A reply's `delete` may lie.
      else if (isRecord(merge)) listener.answered(frame, { merge, delete: {} }, body)
      else
        listener.failed(
          frame,
          new RiptideError('protocol', 'The reply is not a mutation.', { body }),
        )
    })
  }
}

/** What a reply holds at a path that was asked for. It may hold more, which does not count. */
export const nodeIn = (reply: Mutation, path: Path): Node => toNode(path.reduce(below, reply.merge))

/** The mutation in a cast's body. */
export function parseCast(body: unknown): Mutation {
  const merge = below(body, 'merge') ?? {}
  const remove = below(body, 'delete') ?? {}
  if (isRecord(body) && isRecord(merge) && isRecord(remove)) return { merge, delete: remove }
  throw new RiptideError('protocol', 'Skipped a cast that is not a mutation.', { body })
}

/** The feature that each step needs, if a plain mutation cannot stand in for it. */
const FEATURE_OF: Record<string, Feature> = {
  get: 'pipeline',
  increment: 'pipeline',
  expire: 'pipeline',
  expect: 'conditions',
  if_exists: 'conditions',
  server_time: 'server_time',
}

/** Refuses a write with a step that the server lacks, unless the dialect has `stoodIn` for it. */
export function checkSteps(
  { steps }: WriteContent,
  features: readonly Feature[],
  stoodIn?: readonly string[],
): void {
  if (!steps) return
  for (const step of steps) {
    const op = below(step, 'op') as string
    const feature = FEATURE_OF[op]
    if (!feature || features.includes(feature) || stoodIn?.includes(op)) continue
    throw new RiptideError('unsupported', `This server cannot run a write's ${op} step.`)
  }
}

/** The action and body of a write: its steps where the server has pipelines, and else a mutation. */
export const callFor = (
  { steps, mutation }: WriteContent,
  features: readonly Feature[],
  client?: string,
  id?: number,
): [action: string, body: object] =>
  steps && features.includes('pipeline')
    ? [PIPELINE, id ? { steps, client, id } : { steps }]
    : [MUTATION, id ? { merge: mutation.merge, delete: mutation.delete, client, id } : mutation]
