// Outside a browser nothing is downloaded, and an import() would not follow a test's fake clock.
// The `browser` field of package.json has a bundler take load-elixir.browser.ts in place of this.
import { ElixirDialect } from './elixir/dialect.js'

/** The class of the Elixir dialect, or a promise of it while it has to be downloaded. */
export const loadElixir = (): typeof ElixirDialect | Promise<typeof ElixirDialect> => ElixirDialect
