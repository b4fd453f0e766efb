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

function isBroken(page, link) {
  const [target, anchor] = link.split('#')
  const file = target ? resolve(root, dirname(page), target) : resolve(root, page)
  return !existsSync(file) || (anchor && !anchorsOf(file).includes(anchor))
}

test.each(['README.md', 'CONTRIBUTING.md', ...docs])('each link of %s leads somewhere', (page) => {
  expect(linksOf(page).filter((link) => isBroken(page, link))).toEqual([])
})

test.each(['guide', 'recipes', 'reference', 'internals'])(
  'the README leads to each page of the %s',
  (part) => {
    const index = `docs/${part}/README.md`
    const pages = readdirSync(resolve(root, 'docs', part)).filter((name) => name !== 'README.md')
    expect(linksOf('README.md')).toContain(index)
    expect(linksOf(index)).toEqual(expect.arrayContaining(pages))
  },
)

test('each page that the source names exists', () => {
  const sources = ['src', 'devtools'].flatMap((folder) =>
    readdirSync(resolve(root, folder), { recursive: true })
      .filter((name) => /\.tsx?$/.test(name))
      .map((name) => resolve(root, folder, name)),
  )
  const links = sources.flatMap(
    (file) => readFileSync(file, 'utf8').match(/\bdocs\/[\w/-]+\.md(#[\w-]+)?/g) ?? [],
  )
  expect(links.length).toBeGreaterThan(0)
  expect(links.filter((link) => isBroken('README.md', link))).toEqual([])
})
