// A real file system that can be filled. Mounting one takes Linux and root.
import { execFileSync, spawnSync } from 'node:child_process'
import { rmSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { scratchFolder } from './stores.js'

const MEGABYTES = 24

/** Gives the disk, or undefined where none can be mounted. */
export function smallDisk(finished) {
  const folder = scratchFolder(finished)
  const options = `size=${MEGABYTES}m,mode=777`
  if (spawnSync('mount', ['-t', 'tmpfs', '-o', options, 'tmpfs', folder]).status !== 0)
    return undefined
  finished(() => void execFileSync('umount', ['--lazy', folder]))
  const ballast = join(folder, 'ballast')
  return {
    folder,
    fill() {
      try {
        writeFileSync(ballast, Buffer.alloc(MEGABYTES << 20))
      } catch (error) {
        if (error.code !== 'ENOSPC') throw error
      }
    },
    free: () => rmSync(ballast),
  }
}
