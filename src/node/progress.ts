/** Shows one line that changes, on a terminal. Elsewhere it shows nothing. */
export class Progress {
  muted = false
  private shownAt = -Infinity
  private stage = ''

  constructor(private readonly stream: NodeJS.WriteStream = process.stderr) {}

  show(stage: string, detail = ''): void {
    const now = performance.now()
    if (this.muted || !this.stream.isTTY) return
    if (stage === this.stage && now - this.shownAt < 100) return
    this.stage = stage
    this.shownAt = now
    this.stream.write(`\r\x1b[K${stage}… ${detail}`)
  }

  /** Shows how much of a stage is done, from 0 to 1. */
  share(stage: string, share: number): void {
    this.show(stage, `${Math.floor(Math.min(share, 1) * 100)}%`)
  }

  clear(): void {
    if (this.stage) this.stream.write('\r\x1b[K')
    this.stage = ''
  }
}
