// What a browser's bundle has in place of node-socket.ts: there is no TCP socket to find, and no `ws`.

export const withSocket = <Socket>(make: () => Socket): Socket => make()

export const loadWs = async (): Promise<undefined> => undefined
