/**
 * Makes a snapshot function whose result is a new object only when a field that somebody has read
 * changes. A component that takes just `merge` or `status` is then not rendered for the rest.
 */
export function track<State extends object>(read: () => State): () => State {
  const used = new Set<keyof State>()
  let current: { state: State; view: State } | undefined
  return () => {
    const state = read()
    if (current && [...used].every((field) => current!.state[field] === state[field])) {
      current.state = state
      return current.view
    }
    const next = { state, view: {} as State }
    for (const field of Object.keys(state) as (keyof State)[]) {
      const get = (): unknown => {
        used.add(field)
        return next.state[field]
      }
      Object.defineProperty(next.view, field, { enumerable: true, get })
    }
    return (current = next).view
  }
}
