// For development alone. Vite runs an edited module again, under a URL that ends in `?t=<time>`. If
// that module makes a client, the former one is out of every program's reach, and still connected.

/** By client, the stack of the call that made it. */
const origins = /* @__PURE__ */ new WeakMap<object, string>()

/** Notes where a client is being made. */
export const noteOrigin = (client: object): void =>
  void origins.set(client, new Error().stack ?? '')

/** Whether `next` was made by a later version of a module that made `former`. */
export function isHotUpdate(former: object, next: object): boolean {
  const before = origins.get(former) ?? ''
  const edited = (origins.get(next) ?? '').matchAll(/(https?:\/\/[^\s?]+)\?t=\d+/g)
  return [...edited].some(([url, file]) => before.includes(file!) && !before.includes(url))
}
