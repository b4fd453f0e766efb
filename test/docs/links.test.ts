import { existsSync, readdirSync, readFileSync } from 'node:fs'
import { dirname, resolve } from 'node:path'
import { expect, test } from 'vitest'

const root = resolve(import.meta.dirname, '../..')
const docs = readdirSync(resolve(root, 'docs'), { recursive: true })
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`)

const prose = (file) => readFileSync(file, 'utf8').replace(/^```[^]*?^```/gm, '')
const linksOf = (page) =>
  [...prose(resolve(root, page)).matchAll(/\]\((?!https?:)([^)\s]+)\)/g)].map(([, link]) => link)
const anchorsOf = (file) =>
  [...prose(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
    title
      .toLowerCase()
      .replace(/[^\w -]/g, '')
      .replaceAll(' ', '-'),
  )

test.each(['README.md', ...docs])('each link of %s leads somewhere', (page) => {
  const broken = linksOf(page).filter((link) => {
    const [target, anchor] = link.split('#')
    const file = target ? resolve(root, dirname(page), target) : resolve(root, page)
    return !existsSync(file) || (anchor && !anchorsOf(file).includes(anchor))
  })
  expect(broken).toEqual([])
})

test('the README lists every page', () => {
  expect(linksOf('README.md')).toEqual(expect.arrayContaining(docs))
})
