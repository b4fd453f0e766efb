import { defineConfig } from 'vitest/config'

// Testing Library needs the globals to clean up after each test, and to set up `act`.
export default defineConfig({ test: { environment: 'happy-dom', globals: true } })
