// An application's part of the Elixir server: its interceptors, and its handlers.
import { layersOf } from './elixir-casts.js'
import {
  copy,
  flatten,
  getIn,
  nest,
  putIn,
  refusal,
  toMap,
  toMutation,
  type Branch,
  type ElixirMutation,
  type Leaf,
} from './elixir-maps.js'
import type { Ask, QueryOptions } from './elixir-queries.js'

/** What a connection remembers, such as who has logged in. It starts empty. */
export type ElixirState = Record<string, unknown>

type Maybe<Answer> = Answer | void | Promise<Answer | void>

/** An interceptor, in the reference server's shape, so that one rule can serve both. */
export interface ElixirRule {
  mutationBefore?(
    path: string[],
    layer: ElixirMutation,
    mutation: ElixirMutation,
    state: ElixirState,
  ): Maybe<{ error?: unknown; merge?: Branch; delete?: Branch; combine?: Partial<ElixirMutation> }>
  queryBefore?(path: string[], options: QueryOptions, state: ElixirState): Maybe<{ error: unknown }>
  queryResolve?(path: string[], options: QueryOptions, state: ElixirState): unknown
}

/** Returns the reply. To refuse, it throws an error whose `body` goes to the caller. */
export type ElixirHandler = (
  body: unknown,
  connection: { state: ElixirState; cast(action: string, body: unknown): void },
) => unknown

/** The four rules of the server that the recordings were made with. */
export const recordedRules: ElixirRule[] = [
  {
    mutationBefore(path, layer) {
      const named = !path.length && ('locked' in layer.merge || 'locked' in layer.delete)
      if (named || path[0] === 'locked') return { error: 'not_allowed' }
    },
  },
  {
    mutationBefore(path, layer) {
      if (path.length === 2 && path[0] === 'stamped' && layer.merge.done === true) {
        return { merge: { stamp: 7 } }
      }
    },
  },
  { queryBefore: (path) => (path[0] === 'secrets' ? { error: 'auth_error' } : undefined) },
  { queryResolve: ([first, ...rest]) => (first === 'virtual' ? getIn({ a: 1 }, rest) : undefined) },
]

function combineInto(mutation: ElixirMutation, later: ElixirMutation) {
  for (const [path] of flatten(later.delete)) {
    delete toMap(getIn(mutation.merge, path.slice(0, -1)))[path.at(-1)!]
    const covered = path.some((_, depth) => getIn(mutation.delete, path.slice(0, depth)) === 1)
    if (!covered) putIn(mutation.delete, path, 1)
  }
  for (const [path, value] of flatten(later.merge)) putIn(mutation.merge, path, value)
}

/** A write, with what the rules add to it. Throws if one refuses it. */
export async function prepareWrite(rules: ElixirRule[], body: unknown, state: ElixirState) {
  const original = toMutation(body)
  const mutation = toMutation(body)
  const layers = layersOf(original)
  for (const rule of rules.filter((rule) => rule.mutationBefore)) {
    for (const { path, ...layer } of layers) {
      const answer = await rule.mutationBefore!(path, layer, original, state)
      if (!answer) continue
      if ('error' in answer) throw refusal(answer.error)
      const here = (half: Branch | undefined) => half && nest(path, half)
      const added = answer.combine ?? { merge: here(answer.merge), delete: here(answer.delete) }
      combineInto(mutation, toMutation(added))
    }
  }
  if (flatten(mutation.delete).some(([, mark]) => mark !== 1)) {
    throw refusal('%FunctionClauseError{module: Riptide.Mutation}')
  }
  return mutation
}

/** The values that the rules give in the store's place. Throws if one refuses a path. */
export async function prepareQuery(rules: ElixirRule[], asks: Ask[], state: ElixirState) {
  for (const rule of rules.filter((rule) => rule.queryBefore)) {
    for (const [path, options] of asks) {
      const answer = await rule.queryBefore!(path, options, state)
      if (answer) throw refusal(answer.error)
    }
  }
  const resolved: Leaf[] = []
  for (const rule of rules.filter((rule) => rule.queryResolve)) {
    for (const [path, options] of asks) {
      const value = await rule.queryResolve!(path, options, state)
      if (value != null) resolved.push([path, copy(value)])
    }
  }
  return resolved
}
