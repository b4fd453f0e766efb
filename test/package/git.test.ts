import { spawnSync } from 'node:child_process'
import { pathToFileURL } from 'node:url'
import { expect, onTestFinished, test } from 'vitest'
import {
  createWorkspace,
  FORMATS,
  install,
  INSTALL_TIMEOUT,
  run,
  runProgram,
  SYNC_PROGRAM,
} from './consumer.js'

const hasGit = spawnSync('git', ['--version']).status === 0

test.runIf(hasGit)(
  'an install from a git URL builds itself, and syncs two clients',
  { timeout: INSTALL_TIMEOUT },
  async () => {
    const { source, app, remove } = createWorkspace()
    onTestFinished(remove, INSTALL_TIMEOUT)
    const settings = ['user.name=test', 'user.email=test@example.com', 'commit.gpgsign=false']
    const git = (...args: string[]) =>
      run(source, 'git', ...settings.flatMap((setting) => ['-c', setting]), ...args)
    await git('init')
    await git('add', '.')
    await git('commit', '--message', 'Snapshot')
    await install(app, `git+${pathToFileURL(source)}`)
    for (const format of FORMATS) {
      expect(await runProgram(app, format, SYNC_PROGRAM)).toEqual({ a: 1, b: 2 })
    }
  },
)
