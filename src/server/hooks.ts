import { RiptideError } from '../tree/error.js'
import type { Path } from '../tree/path.js'
import type { Interceptor, Rule } from './interceptor.js'

const NAMES = [
  'mutationBefore',
  'mutationAfter',
  'mutationEffect',
  'queryBefore',
  'queryResolve',
] as const

/** One function of an interceptor, or of a rule when it has a pattern. */
export interface Hook {
  pattern: Path | undefined
  call(...args: unknown[]): unknown
}

/** The functions of all interceptors, by kind and in order. */
export type Hooks = Record<(typeof NAMES)[number], Hook[]>

/** Sorts the user's interceptors into hooks. A misspelt one would guard nothing, so it is refused. */
export function toHooks<State>(entries: readonly (Interceptor<State> | Rule<State>)[]): Hooks {
  const hooks = Object.fromEntries(NAMES.map((name) => [name, [] as Hook[]])) as Hooks
  const refuse = (problem: string): never => {
    const message = `${problem} An interceptor is an object with any of ${NAMES.join(', ')}.`
    throw new RiptideError('invalid_option', message)
  }
  if (!Array.isArray(entries)) refuse('interceptors must be an array.')
  entries.forEach((entry, index) => {
    if (typeof entry !== 'object' || !entry) refuse(`interceptors[${index}] is not an object.`)
    const { pattern, hooks: owner } =
      'pattern' in entry && 'hooks' in entry ? entry : { pattern: undefined, hooks: entry }
    for (const key of Object.keys(owner)) {
      if (/^(mutation|query|before|after)/.test(key) && !Object.hasOwn(hooks, key)) {
        refuse(`interceptors[${index}] has "${key}".`)
      }
    }
    for (const name of NAMES) {
      const given: unknown = owner[name]
      if (typeof given === 'function') hooks[name].push({ pattern, call: given.bind(owner) })
      else if (given !== undefined) refuse(`interceptors[${index}].${name} is not a function.`)
    }
  })
  return hooks
}
