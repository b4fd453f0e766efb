import { resolve } from 'node:path'
import react from '@vitejs/plugin-react'
import { defineConfig, runnerImport } from 'vite'
import { riptide } from '../src/node/vite.js'
import { alias } from '../vite.config.js'

// The playground runs on this checkout's sources. An app needs neither `alias` nor `runnerImport`:
// it imports `riptide` from 'riptide-react/vite', and its server from './server/server.js'.
export default defineConfig(async () => {
  const { module } = await runnerImport<typeof import('./server/server.js')>(
    resolve(import.meta.dirname, 'server/server.ts'),
    { resolve: { alias } },
  )
  return { plugins: [react(), riptide({ server: module.server })], resolve: { alias } }
})
