import * as fs from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { createServer } from 'riptide-react/server'
import { describe, expect, onTestFinished, test, vi } from 'vitest'
import { serve } from '../../src/node/serve.js'
import { keepSnapshot } from '../../src/node/snapshot.js'

const steps = vi.hoisted(() => [])
vi.mock('node:fs/promises', async (original) => {
  const real = await original()
  return {
    ...real,
    rename: (...args) => (steps.push('rename'), real.rename(...args)),
    async open(...args) {
      const handle = await real.open(...args)
      const kind = (await handle.stat()).isDirectory() ? 'folder' : 'file'
      const sync = handle.sync.bind(handle)
      return Object.assign(handle, { sync: () => (steps.push(`sync ${kind}`), sync()) })
    },
  }
})

function folder() {
  const made = fs.mkdtempSync(join(tmpdir(), 'riptide-file-'))
  onTestFinished(() => fs.rmSync(made, { recursive: true }))
  return (name = '') => join(made, name)
}

async function save(file) {
  const stop = await keepSnapshot(createServer({ data: { a: 1 } }), file, expect.unreachable)
  await stop()
}
const SAVED = '{"a":1}\n'

describe.skipIf(process.platform === 'win32')('a snapshot', () => {
  test('goes through links whose target does not exist yet', async () => {
    const at = folder()
    fs.mkdirSync(at('disk/inner'), { recursive: true })
    fs.symlinkSync('disk/inner', at('short'))
    fs.symlinkSync('../real.json', at('disk/inner/second'))
    fs.symlinkSync('short/second', at('data.json'))
    await save(at('data.json'))
    expect(fs.readlinkSync(at('data.json'))).toBe('short/second')
    expect(fs.readFileSync(at('disk/real.json'), 'utf8')).toBe(SAVED)
  })

  test('refuses links that go round in a circle', async () => {
    const at = folder()
    fs.symlinkSync('data.json', at('data.json'))
    await expect(save(at('data.json'))).rejects.toThrow(/Cannot write the snapshot.*links/)
    expect(fs.readlinkSync(at('data.json'))).toBe('data.json')
  })

  test('keeps the mode, whatever the umask, and the owner', async () => {
    const file = folder()('data.json')
    fs.writeFileSync(file, '{}')
    if (process.getuid() === 0) fs.chownSync(file, 1234, 5678)
    fs.chmodSync(file, 0o666)
    const { mode, uid, gid } = fs.statSync(file)
    await save(file)
    expect(fs.statSync(file)).toMatchObject({ mode, uid, gid, size: SAVED.length })
  })

  test('keeps a hard link', async () => {
    const at = folder()
    fs.writeFileSync(at('data.json'), '{"longer": "than the new text"}')
    fs.linkSync(at('data.json'), at('other.json'))
    await save(at('data.json'))
    expect(fs.readFileSync(at('other.json'), 'utf8')).toBe(SAVED)
    expect(fs.statSync(at('data.json')).nlink).toBe(2)
    expect(fs.readdirSync(at()).sort()).toEqual(['data.json', 'other.json'])
  })

  test('that was cut short while written in place is read from its spare', async () => {
    const at = folder()
    fs.writeFileSync(at('data.json'), '{"b')
    fs.writeFileSync(at('data.json.next'), '{"b": 2}')
    await (await serve({ port: 0, snapshot: at('data.json') }, expect.unreachable)).stop()
    expect(fs.readFileSync(at('data.json'), 'utf8')).toBe('{"b":2}\n')
    expect(fs.readdirSync(at())).toEqual(['data.json'])
  })

  test('is on the disk before it takes the name, and then so is the name', async () => {
    steps.length = 0
    await save(folder()('data.json'))
    expect(steps).toEqual(['sync file', 'rename', 'sync folder'])
  })
})
