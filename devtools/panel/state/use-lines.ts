import { useMemo } from 'react'
import type { Trees } from '../../../src/store/replica.js'
import { child, isBranch, keysOf, nodeAt, type Node } from '../../../src/tree/node.js'
import { formatPath, type Path } from '../../../src/tree/path.js'
import { sizeOf } from '../../model/branch.js'
import { Outline } from '../../model/outline.js'
import { Unconfirmed } from '../../model/unconfirmed.js'
import { useWorkspace } from '../view.js'
import { useSearch } from './use-search.js'

/** The lines of the State tab: the tree, or a search's results. */
export interface Lines extends Pick<Outline, 'size' | 'rowAt' | 'lineOf'> {
  /** A search has not ended yet. */
  busy?: boolean
}

const FEW = 30

/** Until the user opens or closes something, the small branches at the top are open. */
function openAtFirst(root: Node): Path[] {
  const isSmall = (node: Node): boolean => isBranch(node) && sizeOf(node) <= FEW
  return keysOf(root, { limit: FEW }).flatMap((key) => (isSmall(child(root, key)) ? [[key]] : []))
}

function results({ visible, confirmed }: Trees, found: readonly Path[] | undefined): Lines {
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

/** The lines to show of some trees, the branches that are open, and what is pending. */
export function useLines(trees: Trees, text: string): [Lines, readonly Path[], Unconfirmed] {
  const { view, present } = useWorkspace()
  const chosen = view.opened
  const found = useSearch(trees.visible, text)
  return useMemo(() => {
    const opened = chosen ?? openAtFirst(trees.visible)
    const unconfirmed = new Unconfirmed(trees === present.trees ? present.writes : [])
    const lines = text ? results(trees, found) : Outline.of(trees, opened, unconfirmed)
    return [lines, opened, unconfirmed]
  }, [present, trees, text, found, chosen])
}
