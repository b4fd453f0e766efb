import type { Timer } from '../protocol/calls.js'

/** A large frame leaves in pieces that take this long, so that its backlog is seen to fall. */
const PIECE_MS = 50

/** One direction of a line of limited bandwidth. Frames leave one after the other. */
export class Throttle {
  /** The bytes that have not left yet. */
  backlog = 0
  private frames: { bytes: number; left: () => void }[] = []
  private timer: Timer

  constructor(private readonly bytesPerSecond: () => number) {}

  push(bytes: number, left: () => void): void {
    this.backlog += bytes
    this.frames.push({ bytes, left })
    this.run()
  }

  /** Lets every frame leave now. */
  hurry(): void {
    for (const frame of this.frames) frame.bytes = 0
    this.backlog = 0
    clearTimeout(this.timer)
    this.timer = undefined
    this.run()
  }

  /** Loses all that has not left. */
  clear(): void {
    this.frames = []
    this.hurry()
  }

  private run(): void {
    while (this.timer === undefined && this.frames[0]) {
      const frame = this.frames[0]
      const perMs = this.bytesPerSecond() / 1000
      if (!frame.bytes || perMs === Infinity) {
        this.frames.shift()
        this.backlog -= frame.bytes
        frame.left()
        continue
      }
      const piece = Math.min(frame.bytes, Math.ceil(perMs * PIECE_MS))
      this.timer = setTimeout(() => {
        this.timer = undefined
        frame.bytes -= piece
        this.backlog -= piece
        this.run()
      }, piece / perMs)
    }
  }
}
