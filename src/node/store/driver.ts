import { RiptideError } from '../../tree/error.js'

/** Loads an optional peer, or says how to install it. */
export async function loadDriver<Driver>(name: 'libsql' | 'pg'): Promise<Driver> {
  try {
    // By a variable, so that an application's bundler does not look for a driver that is not used.
    const loaded = await import(/* @vite-ignore */ /* webpackIgnore: true */ name)
    return (loaded.default ?? loaded) as Driver
  } catch (cause) {
    const { code = '', message } = cause as NodeJS.ErrnoException
    const missing = code.endsWith('MODULE_NOT_FOUND') && message.includes(`'${name}'`)
    const problem = missing ? 'is not installed' : `cannot be loaded (${message.split('\n')[0]})`
    const text = `the package ${name} ${problem}. Run: npm install ${name}`
    throw new RiptideError('storage', text, { cause })
  }
}
