// Reads a chapter of the guide as its reader would: files to write, and commands to run.
import { mkdirSync, readFileSync, writeFileSync } from 'node:fs'
import { dirname, join } from 'node:path'

export const GUIDE = join(import.meta.dirname, '../../docs/guide')

const BLOCK = /(?:^`([^`\n]+)`:\n\n)?^```(\w*)\n([^]*?)^```$/gm

/** Applies a diff whose parts are divided by `@@`. The old lines of each must occur once. */
function patch(text: string, diff: string): string {
  for (const part of diff.split(/^@@\n/m)) {
    const without = (sign: string) =>
      part.replace(new RegExp(`^\\${sign}.*\n`, 'gm'), '').replace(/^[ +-]/gm, '')
    const around = text.split(without('+'))
    if (around.length !== 2) throw new Error(`This fits ${around.length - 1} places:\n${part}`)
    text = around.join(without('-'))
  }
  return text
}

/** Writes a chapter's files into `folder`, and gives its commands. */
export function writeChapter(page: string, folder: string): string[] {
  const commands: string[] = []
  for (const [, name, language, code] of readFileSync(join(GUIDE, page), 'utf8').matchAll(BLOCK)) {
    if (language === 'sh') {
      commands.push(...code.trim().split('\n'))
      continue
    }
    if (!name) throw new Error(`${page} has a block that names no file:\n${code}`)
    const file = join(folder, name)
    mkdirSync(dirname(file), { recursive: true })
    writeFileSync(file, language === 'diff' ? patch(readFileSync(file, 'utf8'), code) : code)
  }
  return commands
}
