import { createReadStream } from 'node:fs'
import { type FileHandle, mkdtemp, open, rm, stat } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { StreamscoreError } from '../../base/errors.ts'
import { fileError } from '../../base/file-error.ts'
import { CHUNK_BYTES, unpacked } from './gzip.ts'

const HELD_IN_MEMORY_BYTES = 4 * 1024 * 1024

/** A file's bytes, unpacked. They can be read more than once, since some things are settled from a file as a whole. */
export interface Source {
  readonly name: string
  /** Whether reading ahead may have to wait for a writer. */
  readonly live: boolean
  /** Whether `bytes` may be called again. */
  readonly rewindable: boolean
  /** From the start. Several readers may be open, but only one reads at a time. */
  bytes(): AsyncIterable<Buffer>
  /** Says that the reader now open is the last, so that a pipe need keep nothing more. */
  stopKeeping(): void
  close(): Promise<void>
}

function regularFile(path: string): Source {
  return {
    name: path,
    live: false,
    rewindable: true,
    async *bytes(): AsyncGenerator<Buffer> {
      try {
        yield* unpacked(createReadStream(path, { highWaterMark: CHUNK_BYTES }), path)
      } catch (error) {
        throw fileError('read', path, error)
      }
    },
    stopKeeping(): void {},
    async close(): Promise<void> {},
  }
}

/** A file with no name, so that nothing is left behind however the process ends. */
async function anonymousFile(): Promise<FileHandle> {
  const folder = await mkdtemp(join(tmpdir(), 'streamscore-'))
  const file = await open(join(folder, 'pipe'), 'w+')
  await rm(folder, { recursive: true })
  return file
}

/** Keeps what has been read of a pipe: the start in memory, and the rest on disk. */
export class PipeSource implements Source {
  readonly name: string
  readonly live = true
  rewindable = true
  readonly #pipe: AsyncIterator<Buffer>
  readonly #held: Buffer[] = []
  #heldBytes = 0
  #spill: FileHandle | undefined
  #spilledBytes = 0
  /** A pipe fails only once, and every reader must hear of it. */
  #failure: StreamscoreError | undefined

  constructor(name: string, pipe: AsyncIterable<Buffer>) {
    this.name = name
    this.#pipe = unpacked(pipe, name)
  }

  async *bytes(): AsyncGenerator<Buffer> {
    if (!this.rewindable) throw new StreamscoreError('usage', `Cannot read ${this.name} twice: give a file.`)
    let index = 0
    let position = 0
    for (;;) {
      if (index < this.#held.length) yield this.#held[index++]
      else if (this.#spill && position < this.#spilledBytes) {
        const { buffer, bytesRead } = await this.#spill.read({ buffer: Buffer.alloc(CHUNK_BYTES), position })
        position += bytesRead
        yield buffer.subarray(0, bytesRead)
      } else {
        if (this.#failure) throw this.#failure
        const { done, value } = await this.#pipe.next().catch((error) => {
          this.#failure = fileError('read', this.name, error)
          throw this.#failure
        })
        if (done) return
        if (this.rewindable) await this.#keep(value)
        else yield value
      }
    }
  }

  stopKeeping(): void {
    this.rewindable = false
  }

  async close(): Promise<void> {
    this.stopKeeping()
    await this.#spill?.close()
  }

  async #keep(chunk: Buffer): Promise<void> {
    if (this.#heldBytes < HELD_IN_MEMORY_BYTES) {
      this.#held.push(chunk)
      this.#heldBytes += chunk.length
      return
    }
    try {
      this.#spill ??= await anonymousFile()
      await this.#spill.appendFile(chunk)
      this.#spilledBytes += chunk.length
    } catch (error) {
      throw fileError('write', `a copy of ${this.name} in ${tmpdir()}`, error)
    }
  }
}

export async function openSource(path: string): Promise<Source> {
  // /dev/stdin cannot be opened when it is a socket, as it is under a parent written in Node.
  if (path === '-' || path === '/dev/stdin') return new PipeSource('standard input', process.stdin)
  const status = await stat(path).catch((error) => Promise.reject(fileError('read', path, error)))
  return status.isFile() ? regularFile(path) : new PipeSource(path, createReadStream(path))
}
