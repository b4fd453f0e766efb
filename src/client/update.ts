import type { Edit } from '../tree/edit.js'
import { isIndex } from '../tree/inside.js'
import type { Path } from '../tree/path.js'
import { isEqual, isRecord, keysOfBoth, ownKeys, put, read, type Tree } from '../tree/record.js'
import { copyValue, toEdit } from '../tree/value.js'
import { runRecipe } from './recipe.js'

/** A copy without prototypes, so that a key such as `constructor` cannot lead out of the draft. */
function bare(value: unknown): unknown {
  if (!isRecord(value)) return value
  const copy = Object.create(null) as Tree
  for (const key of Object.keys(value)) copy[key] = bare(value[key])
  return copy
}

/** What to merge and what to delete. Only keys that the recipe removed are deleted. */
function changes(before: unknown, after: unknown, path: Path): [merge?: unknown, remove?: unknown] {
  if (before === after) return []
  if (!isRecord(before) || !isRecord(after)) {
    after = copyValue(after, path, 'write')
    if (after === undefined) return before === undefined ? [] : [undefined, 1]
    // Without the delete, it would look like a write to some of the array's items.
    if (Array.isArray(before) && ownKeys(after).some(isIndex)) return [after, 1]
    if (!isRecord(before) || !isRecord(after)) return isEqual(before, after) ? [] : [after]
  }
  const halves: (Tree | undefined)[] = []
  for (const key of keysOfBoth(before, after)) {
    changes(read(before, key), read(after, key), [...path, key]).forEach((half, side) => {
      if (half !== undefined) put((halves[side] ??= {}), key, half)
    })
  }
  return [halves[0], halves[1]]
}

/** The edit that does what an immer recipe does to a value, or undefined if that is nothing. */
export function recipeToEdit(
  path: Path,
  value: unknown,
  recipe: (draft: never) => unknown,
): Edit | undefined {
  const before = bare(value)
  const after = runRecipe(path, value === undefined ? bare({}) : before, recipe)
  const [merge, remove] = changes(before, after, path)
  return merge === undefined && !remove ? undefined : toEdit(path, merge, remove)
}
