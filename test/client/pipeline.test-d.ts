import { pipeline, type RiptideClient } from 'riptide-react/core'
import { expectTypeOf } from 'vitest'

declare const client: RiptideClient

expectTypeOf(
  pipeline(client, (p) => p.set(['a'], 1).increment(['n']).push(['l'], 1).get<Date>(['a'])),
).toEqualTypeOf<Promise<[undefined, number, string, Date | undefined]>>()

expectTypeOf(
  pipeline(client, (p) => {
    for (const id of ['a', 'b']) p.remove([id])
  }),
).toEqualTypeOf<Promise<unknown[]>>()
