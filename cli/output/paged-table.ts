import { type Cell, table } from '../../base/text/table.ts'
import { print } from './print.ts'

const PAGE_ROWS = 1000

/** Prints any number of rows in bounded memory: each page is aligned by itself, under its own headings. */
export class PagedTable {
  readonly #headings: readonly string[]
  #rows: Cell[][] = []
  #pages = 0

  constructor(headings: readonly string[]) {
    this.#headings = headings
  }

  async add(rows: readonly Cell[][]): Promise<void> {
    for (const row of rows) if (this.#rows.push(row) === PAGE_ROWS) await this.#printPage()
  }

  async end(): Promise<void> {
    if (this.#rows.length > 0 || this.#pages === 0) await this.#printPage()
  }

  async #printPage(): Promise<void> {
    await print(`${this.#pages++ > 0 ? '\n' : ''}${table(this.#headings, this.#rows)}`)
    this.#rows = []
  }
}
