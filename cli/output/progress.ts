import { count, counted } from '../../base/text/terminal.ts'

const REDRAW_MS = 100

/** A count that rises in place on a terminal. Anywhere else it is silent, so logs stay clean. */
export class Progress {
  total = 0
  readonly #verb: string
  readonly #noun: string
  readonly #terminal: Pick<NodeJS.WriteStream, 'isTTY' | 'write'>
  readonly #startedAt = performance.now()
  #drawnAt = Number.NEGATIVE_INFINITY

  /** As in "Published 1,200 reports". */
  constructor(
    verb: string,
    noun: string,
    terminal: Pick<NodeJS.WriteStream, 'isTTY' | 'write'> = process.stderr,
  ) {
    this.#verb = verb
    this.#noun = noun
    this.#terminal = terminal
  }

  add(amount: number): void {
    this.total += amount
    const now = performance.now()
    if (!this.#terminal.isTTY || now - this.#drawnAt < REDRAW_MS) return
    this.#drawnAt = now
    const perSecond = count((this.total * 1000) / Math.max(now - this.#startedAt, REDRAW_MS))
    // The cursor goes back to the start, so a warning writes over this line and does not trail after it.
    this.#terminal.write(`\x1b[K${this.#verb} ${counted(this.total, this.#noun)}, ${perSecond} a second\r`)
  }

  clear(): void {
    if (this.#terminal.isTTY) this.#terminal.write('\x1b[K')
  }
}
