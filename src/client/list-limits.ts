// The windows that one list has under different limits.
import type { Queries, Query } from '../sync/port.js'
import type { Path } from '../tree/path.js'
import type { Trie } from '../tree/trie.js'

/** Names a list whatever its limit. */
export const withoutLimit = (list: string | undefined): string | undefined =>
  list?.replace(/,"limit":\d+\}$/, '}')

interface Grouping {
  version: number
  byList: Map<string | undefined, Query[]>
}

// Each answer wakes all the lists of its branch, so none of them can afford to look at the others.
const groupings = /* @__PURE__ */ new WeakMap<Trie<Query>, Grouping>()

/** The queries of a list that have a window, whatever their limits. */
export function windowsOf({ byPath, version }: Queries, path: Path, list: string): Query[] {
  const level = byPath.at(path)
  if (!level) return []
  let grouping = groupings.get(level)
  if (grouping?.version !== version) {
    groupings.set(level, (grouping = { version, byList: new Map() }))
    for (const query of level.items) {
      const name = withoutLimit(query.range?.list)
      if (name) grouping.byList.set(name, [...(grouping.byList.get(name) ?? []), query])
    }
  }
  return grouping.byList.get(withoutLimit(list))?.filter((query) => query.listed) ?? []
}
