// Stands in for React Native's native half, inside the engine, before the bundle. Every global of
// the app comes from the engine, from React Native's own JavaScript, or from this file, which adds
// only what ReactCommon does. It talks to device.ts in lines of JSON, and is written for an engine
// without classes or block scope.
/* global print */
;((global) => {
  const post = (...message) => print('@' + JSON.stringify(message))
  const waiting = new Map()
  let ids = 0
  const ask = (name, ...args) =>
    new Promise((resolve) => {
      waiting.set(++ids, resolve)
      post(name, ids, ...args)
    })

  const setTimeout = (run, ms = 0, ...args) => {
    waiting.set(++ids, () => run(...args))
    post('timer', ids, ms)
    return ids
  }
  const clearTimeout = (id) => waiting.delete(id) && post('clearTimer', id)
  const withConstants = (constants, methods) => ({ getConstants: () => constants, ...methods })
  const forward =
    (name) =>
    (...args) =>
      post(name, ...args)
  const nothing = () => {}
  // React Native replaces `Promise` on any engine but Hermes.
  const resolved = Promise.resolve()
  const emitter = { addListener: nothing, removeListeners: nothing }
  const screen = { width: 400, height: 800, scale: 1, fontScale: 1 }

  const modules = {
    PlatformConstants: withConstants({ Version: 35 }),
    DeviceInfo: withConstants({ Dimensions: { window: screen, screen } }),
    SourceCode: withConstants({ scriptURL: null }),
    DeviceEventManager: {},
    NativeDOMCxx: { linkRootNode: () => ({}), measure: nothing },
    NativeReactNativeFeatureFlagsCxx: new Proxy({}, { get: () => () => undefined }),
    NativeMicrotasksCxx: { queueMicrotask: (run) => void resolved.then(run) },
    ExceptionsManager: { reportException: ({ message }) => post('log', message) },
    SoundManager: { playTouchSound: nothing },
    AppState: withConstants({ initialAppState: 'active' }, { getCurrentAppState: nothing }),
    WebSocketModule: {
      connect: forward('connect'),
      send: forward('send'),
      close: forward('close'),
    },
    RNCNetInfo: {
      ...emitter,
      // With `isInternetReachable`, NetInfo makes no request of its own.
      getCurrentState: () =>
        Promise.resolve({ type: 'wifi', isConnected: true, isInternetReachable: true }),
    },
    RNAsyncStorage: {
      getKeys: () => ask('getKeys'),
      getValues: (_, keys) => ask('getValues', keys),
      setValues: (_, entries) => ask('setValues', entries),
      removeValues: (_, keys) => ask('removeValues', keys),
    },
  }

  let root = []
  let dispatch
  const clone = (node, children, props) => ({
    ...node,
    children: [...children],
    props: { ...node.props, ...props },
  })
  const leaves = (nodes, parent) =>
    nodes.flatMap((node) =>
      node.name === 'RCTRawText' ? [[node.props.text, parent]] : leaves(node.children, node),
    )

  Object.assign(global, {
    RN$Bridgeless: true,
    RN$registerCallableModule: nothing,
    __turboModuleProxy: (name) => modules[name],
    nativeModuleProxy: modules,
    nativeLoggingHook: (text, level) => level > 1 && post('log', text),
    setTimeout,
    clearTimeout,
    nativeFabricUIManager: {
      createNode: (tag, name, _root, props, handle) => ({ tag, name, props, handle, children: [] }),
      cloneNodeWithNewChildren: (node) => clone(node, []),
      cloneNodeWithNewProps: (node, props) => clone(node, node.children, props),
      cloneNodeWithNewChildrenAndProps: (node, props) => clone(node, [], props),
      appendChild: (parent, child) => parent.children.push(child),
      createChildSet: () => [],
      appendChildToSet: (set, child) => set.push(child),
      completeRoot(_, set) {
        root = set
        post(
          'screen',
          leaves(root).map(([text]) => text),
        )
      },
      registerEventHandler: (handler) => (dispatch = handler),
      setIsJSResponder: nothing,
    },
    fromDevice: {
      answer(id, value) {
        const run = waiting.get(id)
        waiting.delete(id)
        run?.(value)
      },
      emit: (name, event) => global.__rctDeviceEventEmitter.emit(name, event),
      start: (initialProps) =>
        global.RN$AppRegistry.runApplication('Todos', { rootTag: 1, initialProps }),
      tap(label) {
        const [, { handle, tag }] = leaves(root).find(([text]) => text === label)
        const touch = { identifier: 0, target: tag, pageX: 0, pageY: 0, timestamp: Date.now() }
        const event = { ...touch, changedTouches: [touch] }
        dispatch(handle, 'topTouchStart', { ...event, touches: [touch] })
        dispatch(handle, 'topTouchEnd', { ...event, touches: [] })
      },
    },
  })

  // The last Hermes on npm is older than React Native's, which has this.
  if (![].at) {
    Object.defineProperty(Array.prototype, 'at', {
      value(index) {
        return this[index < 0 ? this.length + index : index]
      },
    })
  }
})(globalThis)
