import { resolve } from 'node:path'
import { defineConfig } from 'vitest/config'
import { alias } from '../../vite.config.js'
import { BUILDING, SHARING, WORKERS } from '../../vitest.config.js'
import { BUILT } from './built.js'

const root = resolve(import.meta.dirname, '../..')

/** These run again on the build. Its internal names are shortened, so they may use none. */
const ON_THE_BUILD = [
  'test/guide/{local,stores,published}.test.ts',
  'test/client/{client,events,pipeline,presence,reverse,validate}.test.ts',
  'test/connection/{calls,lifecycle,login,platforms,policy,slow}.test.ts',
  'test/sync/{elixir,elixir-casts,elixir-doubts,elixir-keys,expired-login,poison}.test.ts',
  'test/persistence/{cache,denied,format,users}.test.ts',
  'test/react/{provider,server-rendering,suspense,paging-options}.test.tsx',
  'test/react/use-{auth,list,mutation,presence,query,undo}.test.tsx',
  'test/server/{interceptors,pipelines}.test.ts',
  'test/testing/kit.test.tsx',
]

export default defineConfig({
  root,
  test: {
    ...WORKERS,
    testTimeout: 30_000,
    projects: [
      { extends: true, resolve: { alias }, test: { name: 'package', include: BUILDING } },
      {
        extends: true,
        resolve: {
          alias: [
            ...alias.map(({ find, replacement }) => ({
              find,
              replacement: replacement.replace(root, BUILT).replace(/\.ts$/, '.js'),
            })),
            { find: /^(\.\.\/)+src\//, replacement: `${BUILT}/src/` },
          ],
        },
        test: {
          ...SHARING,
          name: 'built',
          include: ON_THE_BUILD,
          globalSetup: 'test/package/built.ts',
        },
      },
    ],
  },
})
