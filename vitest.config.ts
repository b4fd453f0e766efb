import { readFileSync } from 'node:fs'
import { availableParallelism } from 'node:os'
import { resolve } from 'node:path'
import { defineConfig, type TestProjectInlineConfiguration } from 'vitest/config'
import { BaseSequencer, type TestSpecification } from 'vitest/node'
import { alias, react18Alias } from './vite.config.js'

/** Vitest ends a worker whenever the next file needs another environment. */
class ByEnvironment extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const groupOf = ({ project, moduleId }: TestSpecification): string =>
      project.name + readFileSync(moduleId, 'utf8').includes('@vitest-environment')
    const sorted = (await super.sort(files)).map((file) => ({ file, group: groupOf(file) }))
    return sorted.sort((a, b) => a.group.localeCompare(b.group)).map(({ file }) => file)
  }
}

/** Test files share their workers, which spares starting Node and loading the libraries for each. */
export const SHARING = {
  testTimeout: 30_000,
  isolate: false,
  setupFiles: resolve(import.meta.dirname, 'test/support/fresh-modules.ts'),
}

/** More than there are cores, since the tests on real sockets mostly wait. */
export const WORKERS = {
  maxWorkers: availableParallelism() + 1,
  sequence: { sequencer: ByEnvironment },
}

/** Runs the hook tests again on React 18. */
const react18: TestProjectInlineConfiguration = {
  resolve: {
    alias: [
      ...alias,
      react18Alias,
      // Only its ES module goes through Vite, and so through the alias above.
      {
        find: /^@testing-library\/react$/,
        replacement: '@testing-library/react/dist/@testing-library/react.esm.js',
      },
    ],
  },
  test: {
    name: 'react-18',
    include: ['test/react/**/*.test.tsx', 'test/testing/**/*.test.tsx'],
    ...SHARING,
    env: { REACT_MAJOR: '18' },
    server: { deps: { inline: ['@testing-library/react'] } },
  },
}

/** The tests that run again on each store. Those in test/durable need one. */
export const ON_EACH_STORE = [
  'test/{server,durable}/**/*.test.ts',
  'test/sync/{ordering,combinations,query-states*}.test.{ts,tsx}',
]

/** So do these, which take long: on SQLite under `npm run test:faults`. */
export const SLOW_ON_EACH_STORE = [
  'test/client/{client,pipeline,presence}.test.ts',
  'test/faults/crashes.test.ts',
]

/** The tests of `npm run test:package`: those that pack, bundle or run the compiler. */
export const BUILDING = [
  'test/{package,types}/*.test.ts',
  'test/devtools/build.test.ts',
  'test/docs/examples.test.ts',
]

/** The tests of `npm run test:waiting`, which wait for seconds on real sockets. */
const WAITING = ['test/sync/scenes*.test.ts', 'test/connection/*sockets.test.ts']

/** They run in `npm run test:soak`. */
const SIMULATIONS = ['test/sync/*simulation.test.ts']

/** These run elsewhere: on a store, or under a script of their own. */
const ELSEWHERE = ['**/node_modules/**', 'test/{durable,faults,hosts,postgres}/**', ...BUILDING]

export default defineConfig({
  resolve: { alias },
  test: {
    ...SHARING,
    ...WORKERS,
    projects: [
      {
        extends: true,
        test: {
          name: 'main',
          include: ['test/**/*.test.{ts,tsx}'],
          exclude: [...ELSEWHERE, ...WAITING, ...SIMULATIONS],
        },
      },
      { extends: true, test: { name: 'waiting', include: WAITING } },
      { extends: true, test: { name: 'simulations', include: SIMULATIONS } },
      { extends: true, test: { name: 'sqlite', include: ON_EACH_STORE, env: { STORE: 'sqlite' } } },
      react18,
    ],
  },
})
