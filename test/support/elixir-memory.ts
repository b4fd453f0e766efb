// The memory store: a row's id is its path, key by key.
import { compareLists, toBytes } from './elixir-maps.js'
import { endsOf, SortedRows, type Bounds, type Store, type Write } from './elixir-store.js'

/** Without `max`, a span runs to the end of all keys that begin with the path's last key. */
function span(path: string[], bounds: Bounds): [from: string[], to: string[]] {
  if (!path.length) return [[], ['\x7f']]
  const parent = path.slice(0, -1).map(toBytes)
  const [from, to] = endsOf(path.at(-1)!, bounds).map((end) => [...parent, ...end])
  // The first row is taken before the end is looked at.
  return [from!, compareLists(from!, to!) < 0 ? to! : [...from!, '']]
}

export function createMemoryStore(): Store {
  const rows = new SortedRows()
  const write: Write = (deletes, merges) => {
    for (const path of deletes) rows.removeBetween(...span(path, {}))
    for (const leaf of merges) rows.put(leaf[0].map(toBytes), leaf)
  }
  return {
    all: () => rows.all(),
    scan: (path, bounds) => rows.between(...span(path, bounds)),
    write,
    begin: () => write,
  }
}
