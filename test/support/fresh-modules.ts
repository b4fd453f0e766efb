// Runs before each test file. The files share a process, and with it the libraries that it has
// loaded. Each still gets our own modules anew, with their state and their hooks.
import { vi } from 'vitest'

vi.resetModules()
