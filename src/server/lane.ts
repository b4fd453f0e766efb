/** One turn in a lane. It holds the lane until the promise that it returns, if any, has settled. */
export type Job = () => void | Promise<void>

interface Link {
  job: Job
  weight: number
  next?: Link
}

/** Runs jobs one at a time, in order, and at once when none is ahead. */
export class Lane {
  /** The total weight of the jobs that have not started. */
  weight = 0
  private first: Link | undefined = undefined
  private last: Link | undefined = undefined
  private busy = false

  constructor(private readonly report: (error: unknown) => void) {}

  /** Gives a job its place without starting it. */
  add(job: Job, weight = 0): void {
    const link: Link = { job, weight }
    if (this.first) this.last!.next = link
    else this.first = link
    this.last = link
    this.weight += weight
  }

  /** Adds a job and runs what can run. */
  push(job: Job, weight = 0): void {
    this.add(job, weight)
    this.flush()
  }

  /** Runs jobs until one has to wait. */
  flush(): void {
    if (this.busy) return
    this.busy = true
    for (let link = this.first; link; link = this.first) {
      this.first = link.next
      this.weight -= link.weight
      try {
        const waiting = link.job()
        if (waiting) return void waiting.catch(this.report).then(() => this.release())
      } catch (error) {
        this.report(error)
      }
    }
    this.last = undefined
    this.busy = false
  }

  /** Drops the jobs that have not started. */
  clear(): void {
    this.first = this.last = undefined
    this.weight = 0
  }

  private release(): void {
    this.busy = false
    this.flush()
  }
}
