// What an app ships for reading, writing and syncing, with its dependencies and without React.
import { writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { gzipSync } from 'node:zlib'
import { bundle } from './browser.js'
import { figure, report, table } from './harness.js'

const ENTRIES = {
  'Riptide: the provider and the three main hooks, with the Elixir dialect': `
    export { RiptideProvider, useQuery, useMutation, useConnectionStatus } from 'riptide-react'`,
  'TinyBase: a mergeable store, WebSocket sync, the provider, three hooks': `
    export { createMergeableStore } from 'tinybase'
    export { createWsSynchronizer } from 'tinybase/synchronizers/synchronizer-ws-client'
    export { Provider, useRow, useSetCellCallback, useSynchronizerStatus } from 'tinybase/ui-react'`,
  'Legend-State: `observable` and `useSelector`, no sync': `
    export { observable } from '@legendapp/state'
    export { useSelector } from '@legendapp/state/react'`,
  'zustand with immer, no sync': `
    export { create } from 'zustand'
    export { immer } from 'zustand/middleware/immer'`,
}

const entry = join(process.env.BENCH_SCRATCH!, 'entry.js')
const sizes = []
for (const [name, source] of Object.entries(ENTRIES)) {
  writeFileSync(entry, source)
  const code = await bundle(entry, { external: /^react($|\/)/ })
  sizes.push({
    name,
    minified: Buffer.byteLength(code),
    gzipped: gzipSync(code, { level: 9 }).length,
  })
}

const kB = (bytes: number) => `${figure(bytes / 1000)} kB`
const ours = sizes[0]!.gzipped
report(
  [
    table(
      ['Imports', 'Minified', 'Gzipped'],
      sizes.map(({ name, minified, gzipped }) => [name, kB(minified), kB(gzipped)]),
    ),
  ],
  [['Gzipped: under 20 kB', kB(ours), ours < 20_000]],
)
