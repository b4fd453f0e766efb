import type { Mutation } from './apply.js'
import { combine } from './mutation.js'
import type { Path } from './path.js'
import { writeAt } from './value.js'

/** A mutation that is kept for later, and the paths that then get the server's time. */
export interface TimedMutation extends Mutation {
  times?: readonly Path[]
}

/** The mutation that merges one time at several paths. */
export const timeAt = (paths: readonly Path[], time: unknown): Mutation =>
  combine(paths.map((path) => writeAt(path, time, 'local')))
