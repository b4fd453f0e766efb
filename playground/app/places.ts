import { keyBetween } from 'riptide-react'

/**
 * The place that moves a row from one index of a list to another. Two users who fill one gap at
 * once get the same place, and nothing fits between those: the row then passes both.
 */
export function placeAfterMove(places: readonly string[], from: number, to: number): string {
  const passed = places[to]!
  return to < from
    ? keyBetween(
        places.findLast((place) => place < passed),
        passed,
      )
    : keyBetween(
        passed,
        places.find((place) => place > passed),
      )
}
