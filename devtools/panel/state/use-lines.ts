import { useMemo } from 'react'
import type { Trees } from '../../../src/store/replica.js'
import { nodeAt } from '../../../src/tree/node.js'
import { formatPath, type Path } from '../../../src/tree/path.js'
import { Outline, type Lines } from '../../model/outline.js'
import { Unconfirmed } from '../../model/unconfirmed.js'
import { useWorkspace } from '../view.js'
import { useSearch } from './use-search.js'

/** The lines of the State tab: the tree, or a search's results. `busy` until a search has ended. */
type StateLines = Lines & { busy?: boolean }

function results({ visible, confirmed }: Trees, found: readonly Path[] | undefined): StateLines {
  // What has gone since the search is left out at once.
  const paths = (found ?? []).filter((path) => nodeAt(visible, path) !== undefined)
  return {
    busy: !found,
    size: paths.length,
    rowAt(line) {
      const path = paths[line]!
      const nodes = { node: nodeAt(visible, path), confirmed: nodeAt(confirmed, path) }
      return { path, ...nodes, open: false, position: line + 1, siblings: paths.length }
    },
    lineOf(path) {
      const wanted = formatPath(path)
      return paths.findIndex((each) => each.at(-1) === path.at(-1) && formatPath(each) === wanted)
    },
  }
}

/** The lines to show of some trees, and what is pending. */
export function useLines(
  trees: Trees,
  opened: readonly Path[],
  text: string,
): [StateLines, Unconfirmed] {
  const { present } = useWorkspace()
  const found = useSearch(trees.visible, text)
  return useMemo(() => {
    const unconfirmed = new Unconfirmed(trees === present.trees ? present.writes : [])
    return [text ? results(trees, found) : Outline.of(trees, opened, unconfirmed), unconfirmed]
  }, [present, trees, text, found, opened])
}
