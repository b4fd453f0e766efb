import js from '@eslint/js'
import reactHooks from 'eslint-plugin-react-hooks'
import { defineConfig } from 'eslint/config'
import tseslint from 'typescript-eslint'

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
    rules: { '@typescript-eslint/explicit-module-boundary-types': 'error' },
  },
)
