import { spawnSync } from 'node:child_process'
import { readFileSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, test } from '@playwright/test'
import { installApp } from './install.js'

const app = installApp('jest-and-vitest')

const RUNNERS = {
  Jest: ['node_modules/jest/bin/jest.js', '--runInBand', '--no-cache', '--json'],
  Vitest: [
    ...['node_modules/vitest/vitest.mjs', 'run', '--maxWorkers=1'],
    ...['--reporter=default', '--reporter=json'],
  ],
}

/** How the two runners head what a test has printed. */
const PRINTED = /^\s*(console\.\w+$|std(out|err) \|)|Warning/m

function runTests(runner, file) {
  const report = join(app.folder, 'report.json')
  const { status, stdout, stderr } = spawnSync(
    process.execPath,
    [...RUNNERS[runner], `--outputFile=${report}`, '--testTimeout=60000', file],
    // Both runners print less when they take their caller for a program.
    { cwd: app.folder, encoding: 'utf8', env: { PATH: process.env.PATH, NO_COLOR: '1' } },
  )
  expect(status, stdout + stderr).toBe(0)
  return { output: stdout + stderr, ...JSON.parse(readFileSync(report, 'utf8')) }
}

for (const runner of Object.keys(RUNNERS)) {
  for (const file of ['title.test.tsx', 'kit.test.tsx']) {
    test(`in ${runner}, ${file} passes and prints nothing`, () => {
      const { output, numPassedTests } = runTests(runner, file)
      expect(numPassedTests).toBeGreaterThan(2)
      expect(output).not.toMatch(PRINTED)
    })
  }

  test(`in ${runner}, a test that does print is noticed`, () => {
    writeFileSync(join(app.folder, 'loud.test.js'), "test('loud', () => console.error('Hey'))")
    expect(runTests(runner, 'loud.test.js').output).toMatch(PRINTED)
  })
}
