export { createTestKit, type TestClient, type TestKit, type TestKitOptions } from './kit.js'
export type { Network } from './network.js'
