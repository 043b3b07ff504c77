import { readSync } from 'node:fs'
import type { FileHandle } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { StringDecoder } from 'node:string_decoder'
import { fileError } from '../../../base/file-error.ts'
import { anonymousFile } from '../temporary.ts'

/** How much text is sorted in memory at a time. */
export const RUN_CHARACTERS = 8 * 2 ** 20
const READ_BYTES = 32 * 1024
const LINES_A_WRITE = 500

interface Head {
  line: string
  rest: Iterator<string>
}

/** Restores a binary heap, least line first, whose top has changed. */
function sink(heap: Head[]): void {
  for (let at = 0, child = 1; child < heap.length; at = child, child = 2 * at + 1) {
    if (child + 1 < heap.length && heap[child + 1].line < heap[child].line) child++
    if (heap[at].line <= heap[child].line) return
    ;[heap[at], heap[child]] = [heap[child], heap[at]]
  }
}

/** An external merge sort: lines go in, in any order and any number, and come out sorted. */
export class SortedLines {
  readonly #runCharacters: number
  #held: string[] = []
  #heldCharacters = 0
  #file: FileHandle | undefined
  /** Where each sorted run ends in the file. */
  readonly #runEnds: number[] = []

  constructor(runCharacters: number = RUN_CHARACTERS) {
    this.#runCharacters = runCharacters
  }

  /** Each must be well-formed text with no line feed, as JSON is. */
  async add(lines: readonly string[]): Promise<void> {
    for (const line of lines) {
      this.#held.push(line)
      this.#heldCharacters += line.length
    }
    if (this.#heldCharacters >= this.#runCharacters) await this.#spill()
  }

  *sorted(): Generator<string, void> {
    const stored = this.#runEnds.map((end, i) => this.#run(this.#runEnds[i - 1] ?? 0, end))
    const heap = [...stored, this.#held.sort().values()]
      .map((rest) => ({ line: rest.next().value, rest }))
      .filter((head): head is Head & typeof head => head.line !== undefined)
      .sort((a, b) => (a.line < b.line ? -1 : 1)) as Head[]
    while (heap.length > 0) {
      yield heap[0].line
      const { done, value } = heap[0].rest.next()
      if (done) {
        heap[0] = heap[heap.length - 1]
        heap.pop()
      } else heap[0].line = value
      sink(heap)
    }
  }

  async close(): Promise<void> {
    this.#held = []
    await this.#file?.close()
  }

  async #spill(): Promise<void> {
    const lines = this.#held.sort()
    this.#held = []
    this.#heldCharacters = 0
    let end = this.#runEnds.at(-1) ?? 0
    try {
      this.#file ??= await anonymousFile()
      for (let at = 0; at < lines.length; at += LINES_A_WRITE) {
        const bytes = Buffer.from(`${lines.slice(at, at + LINES_A_WRITE).join('\n')}\n`)
        await this.#file.appendFile(bytes)
        end += bytes.length
      }
    } catch (error) {
      throw fileError('write', `the rows to join in ${tmpdir()}, which TMPDIR names`, error)
    }
    this.#runEnds.push(end)
  }

  /** Reads without waiting: a merge takes one line at a time, and a promise for each would cost more than the disk. */
  *#run(start: number, end: number): Generator<string, undefined> {
    const buffer = Buffer.allocUnsafe(READ_BYTES)
    const decoder = new StringDecoder()
    let partial = ''
    for (let at = start; at < end; ) {
      const length = readSync(this.#file?.fd ?? -1, buffer, 0, Math.min(READ_BYTES, end - at), at)
      if (length === 0) throw new Error('A temporary file has been cut short.')
      at += length
      const lines = decoder.write(buffer.subarray(0, length)).split('\n')
      lines[0] = partial + lines[0]
      partial = lines.pop() ?? ''
      yield* lines
    }
  }
}
