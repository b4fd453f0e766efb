import js from '@eslint/js'
import reactHooks from 'eslint-plugin-react-hooks'
import { defineConfig } from 'eslint/config'
import tseslint from 'typescript-eslint'
import imports from './test/lint/import-rules.js'

const BASE = ['src/tree/', 'src/protocol/']
const SYNC = [...BASE, 'src/connection/', 'src/store/', 'src/sync/']
const CLIENT = [...SYNC, 'src/stores/', 'src/client/']
const REACT = [...CLIENT, 'src/persistence/', 'src/react/']

/** What each layer may import besides itself. docs/internals/architecture.md gives their jobs. */
const LAYERS = {
  'playground/': ['src/node/', 'vite.config.ts'],
  'devtools/': REACT,
  'src/testing/': [...REACT, 'src/server/'],
  'src/node/': [...BASE, 'src/server/'],
  'src/server/': BASE,
  'src/index.ts': [...REACT, 'src/core.ts'],
  'src/react/': REACT,
  'src/persistence/': CLIENT,
  'src/core.ts': CLIENT,
  'src/client/': CLIENT,
  'src/stores/': SYNC,
  'src/sync/': SYNC,
  'src/store/': ['src/tree/'],
  'src/connection/': BASE,
  'src/protocol/': ['src/tree/'],
  'src/tree/': [],
}

/** The only ways into the sync core: for each file, the folder or file that may import it. */
const PORT = {
  folder: 'src/sync/',
  open: { 'src/sync/port.ts': '', 'src/sync/coordinator.ts': 'src/stores/remote.ts' },
}

export default defineConfig(
  { ignores: ['**/dist', 'test-results', 'playwright-report'] },
  js.configs.recommended,
  tseslint.configs.recommended,
  reactHooks.configs.flat.recommended,
  // Applications fill this interface in by module augmentation.
  {
    rules: {
      '@typescript-eslint/no-empty-object-type': ['error', { allowWithName: '^Register$' }],
    },
  },
  {
    files: ['src/**', 'devtools/**', 'playground/**'],
    plugins: { imports },
    rules: {
      '@typescript-eslint/explicit-module-boundary-types': 'error',
      'imports/no-circle': 'error',
      'imports/layers': ['error', LAYERS],
      'imports/port': ['error', PORT],
    },
  },
)
