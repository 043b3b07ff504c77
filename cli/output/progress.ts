import { count, counted } from '../../base/text/terminal.ts'

type Terminal = Pick<NodeJS.WriteStream, 'isTTY' | 'write'>

const REDRAW_MS = 100
/** A file that is read in less time than this needs no progress. */
const INPUT_DELAY_MS = 250

/** The one whose line is on the terminal. */
let shown: Progress | undefined

/** Takes the line of progress off the terminal, before anything else is written there. */
export function clearProgress(): void {
  shown?.clear()
}

process.once('exit', clearProgress)

/** A count that rises in place on a terminal. Anywhere else it is silent, so logs stay clean. */
export class Progress {
  total = 0
  readonly #verb: string
  readonly #noun: string
  readonly #terminal: Terminal
  #isOfInput = false
  #startedAt: number | undefined = performance.now()
  #drawnAt = Number.NEGATIVE_INFINITY

  /** As in "Published 1,200 reports". */
  constructor(verb: string, noun: string, terminal: Terminal = process.stderr) {
    this.#verb = verb
    this.#noun = noun
    this.#terminal = terminal
  }

  /** For the reading of files. It shows only once that has taken a while, and gives way to the command's own. */
  static ofInput(verb: string, noun: string, terminal?: Terminal): Progress {
    const progress = new Progress(verb, noun, terminal)
    progress.#isOfInput = true
    progress.#startedAt = undefined
    return progress
  }

  /** `share` is how much of the work is done, from 0 to 1. */
  add(amount: number, share?: number): void {
    this.total += amount
    if (!this.#terminal.isTTY) return
    const now = performance.now()
    this.#startedAt ??= now
    if (this.#isOfInput && (now - this.#startedAt < INPUT_DELAY_MS || (shown && !shown.#isOfInput))) return
    if (now - this.#drawnAt < REDRAW_MS) return
    this.#drawnAt = now
    shown = this
    const done = share === undefined ? '' : ` (${Math.floor(100 * share)}%)`
    const perSecond = count((this.total * 1000) / Math.max(now - this.#startedAt, REDRAW_MS))
    const counts = ` ${counted(this.total, this.#noun)}${done}, ${perSecond} a second`
    // The cursor goes back to the start, so a line of the log writes over this one and does not trail after it.
    this.#terminal.write(`\x1b[K${this.#verb}${this.total > 0 ? counts : done}\r`)
  }

  clear(): void {
    if (shown !== this) return
    shown = undefined
    this.#terminal.write('\x1b[K')
  }
}
