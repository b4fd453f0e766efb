/**
 * How many random runs, or rows, a long test takes: all under `npm run test:soak`, which runs each
 * test that imports this file, and a tenth under `npm test`.
 */
export const effort = (full: number) => (process.env.SOAK ? full : Math.ceil(full / 10))
