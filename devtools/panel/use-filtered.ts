import { startTransition, useEffect, useMemo, useState } from 'react'
import { inSlices, SLICE_MS } from '../model/slices.js'

type Test<Item> = (item: Item) => boolean

/** A list's items that pass a test, the last one first. While it is `busy`, earlier ones are missing. */
interface Filtered<Item> {
  passed: Item[]
  busy: boolean
}

function sift<Item extends object>(
  items: readonly Item[],
  test: Test<Item> | undefined,
  verdicts: WeakMap<Item, boolean>,
): Filtered<Item> {
  if (!test) return { passed: [...items].reverse(), busy: false }
  const passed: Item[] = []
  const deadline = performance.now() + SLICE_MS
  let busy = false
  for (let at = items.length; at--;) {
    const item = items[at]!
    if (!busy && !verdicts.has(item)) {
      verdicts.set(item, test(item))
      busy = at > 0 && performance.now() > deadline
    }
    if (verdicts.get(item)) passed.push(item)
  }
  return { passed, busy }
}

/** Filters a history by a costly test: each item once, and what a render has no time for in slices. */
export function useFiltered<Item extends object>(
  items: readonly Item[],
  test: Test<Item> | undefined,
): Filtered<Item> {
  const [round, setRound] = useState(0)
  // eslint-disable-next-line react-hooks/exhaustive-deps -- the verdicts are those of one test
  const verdicts = useMemo(() => new WeakMap<Item, boolean>(), [test])
  // eslint-disable-next-line react-hooks/exhaustive-deps -- each round has added verdicts
  const filtered = useMemo(() => sift(items, test, verdicts), [items, test, verdicts, round])
  useEffect(() => {
    if (!filtered.busy) return
    let wanted = true
    void inSlices(items, (item) => {
      if (!verdicts.has(item)) verdicts.set(item, test!(item))
      return wanted
    }).then(() => wanted && startTransition(() => setRound((last) => last + 1)))
    return () => void (wanted = false)
  }, [items, test, verdicts, filtered])
  return filtered
}
