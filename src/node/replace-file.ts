import { existsSync, type Stats } from 'node:fs'
import { open, readlink, realpath, rename, rm, stat, type FileHandle } from 'node:fs/promises'
import { basename, dirname, isAbsolute, join, sep } from 'node:path'

const MOST_LINKS = 40

/** The file that a path leads to, through every symbolic link. Only its folder has to exist. */
export async function followLinks(path: string): Promise<string> {
  for (let links = 0; links < MOST_LINKS; links++) {
    const folder = await realpath(dirname(path))
    const file = join(folder, basename(path))
    const target = await readlink(file).catch(() => undefined)
    if (target === undefined) return file
    // Not `resolve`: a ".." after a linked folder is for the file system to work out.
    path = isAbsolute(target) ? target : folder + sep + target
  }
  throw new Error('its symbolic links go round in a circle.')
}

/** Opens a file, works on it, and waits until the disk has the result. */
async function durably<Result>(
  opening: Promise<FileHandle>,
  work?: (handle: FileHandle) => Promise<Result>,
): Promise<Result | undefined> {
  const handle = await opening
  try {
    const result = await work?.(handle)
    await handle.sync()
    return result
  } finally {
    await handle.close()
  }
}

/** Makes the names in a file's folder survive a power cut, where the platform has a way to. */
async function syncFolder(file: string): Promise<void> {
  await durably(open(dirname(file), 'r')).catch((cause: NodeJS.ErrnoException) => {
    if (!['EISDIR', 'EPERM', 'EACCES', 'EINVAL', 'ENOTSUP'].includes(cause.code!)) throw cause
  })
}

/** Gives a draft the owner and mode of `old`. Returns whether it can then take that file's place. */
async function imitate(draft: FileHandle, old: Stats): Promise<boolean> {
  const own = await draft.stat()
  try {
    if (own.uid !== old.uid || own.gid !== old.gid) await draft.chown(old.uid, old.gid)
    if (own.mode !== old.mode) await draft.chmod(old.mode)
  } catch {
    return false
  }
  return old.nlink === 1
}

const spareOf = (target: string): string => `${target}.next`

/**
 * Replaces a file's text, and keeps its links, owner and mode. After a crash at any moment,
 * `wholeCopyOf` names a file with either the old text or the new.
 */
export async function replaceFile(file: string, text: string): Promise<void> {
  const target = await followLinks(file)
  const old = await stat(target).catch(() => undefined)
  const draft = `${target}.${process.pid}.tmp`
  try {
    const alike = await durably(open(draft, 'w', old?.mode), async (handle) => {
      await handle.writeFile(text)
      return !old || imitate(handle, old)
    })
    if (alike) await rename(draft, target)
    else {
      // A rename would cut a hard link or change the owner. The spare covers a write in place.
      await rename(draft, spareOf(target))
      await syncFolder(target)
      await durably(open(target, 'w'), (handle) => handle.writeFile(text))
    }
    await rm(spareOf(target), { force: true })
    await syncFolder(target)
  } finally {
    await rm(draft, { force: true }).catch(() => {})
  }
}

/** The file itself, or the spare that `replaceFile` left when it was cut short. */
export async function wholeCopyOf(file: string): Promise<string> {
  const spare = await followLinks(file).then(spareOf, () => undefined)
  return spare && existsSync(spare) ? spare : file
}
