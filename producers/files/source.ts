import { createReadStream } from 'node:fs'
import { type FileHandle, readdir, stat } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import { StreamscoreError } from '../../base/errors.ts'
import { fileError } from '../../base/file-error.ts'
import { CHUNK_BYTES, unpacked } from './gzip.ts'
import { isPartition, partsAmong } from './part-files.ts'
import { anonymousFile } from './temporary.ts'

const HELD_IN_MEMORY_BYTES = 4 * 1024 * 1024

/** A file's bytes, unpacked. They can be read more than once, since some things are settled from a file as a whole. */
export interface Source {
  readonly name: string
  /** Whether reading ahead may have to wait for a writer. */
  readonly live: boolean
  /** Whether `bytes` may be called again. */
  readonly rewindable: boolean
  /** Where it is on disk, if it is a regular file. */
  readonly path?: string
  /** Its length as stored, if that is known. */
  readonly size?: number
  /** From the start. Several readers may be open, but only one reads at a time. `onRead` hears what share has been read. */
  bytes(onRead?: (share: number) => void): AsyncIterable<Buffer>
  /** Says that the reader now open is the last, so that a pipe need keep nothing more. */
  stopKeeping(): void
  close(): Promise<void>
}

/** One table in many files, as Spark writes it. */
export interface Folder {
  readonly name: string
  /** `columns` are those that the part's path gives, as in `year=2024/part-0`. */
  readonly parts: readonly { source: Source; columns: readonly (readonly [name: string, cell: string])[] }[]
}

/** A source that can be opened afresh for each reading. */
export function storedSource(name: string, size: number, open: () => AsyncIterable<Buffer>): Source {
  async function* stored(onRead?: (share: number) => void): AsyncGenerator<Buffer> {
    let position = 0
    for await (const chunk of open()) {
      position += chunk.length
      onRead?.(position / size)
      yield chunk
    }
  }
  return {
    name,
    size,
    live: false,
    rewindable: true,
    async *bytes(onRead): AsyncGenerator<Buffer> {
      try {
        yield* unpacked(stored(onRead), name)
      } catch (error) {
        throw fileError('read', name, error)
      }
    },
    stopKeeping(): void {},
    async close(): Promise<void> {},
  }
}

export function regularFile(path: string, size: number): Source {
  return { ...storedSource(path, size, () => createReadStream(path, { highWaterMark: CHUNK_BYTES })), path }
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

async function openFolder(path: string): Promise<Folder> {
  const failed = (error: unknown): Promise<never> => Promise.reject(fileError('read', path, error))
  async function list(inner: string): Promise<string[]> {
    const entries = await readdir(join(path, inner), { withFileTypes: true }).catch(failed)
    const names = entries.map((entry) =>
      entry.isDirectory() && isPartition(entry.name) ? list(`${inner}${entry.name}/`) : [inner + entry.name],
    )
    return (await Promise.all(names)).flat()
  }
  const found = partsAmong(await list(''), path)
  if (found.length === 0) {
    const advice = 'Give the files themselves, as in FOLDER/*.csv'
    throw new StreamscoreError(
      'bad-input',
      `Cannot read ${path}: it is a folder, and holds no part-* files. ${advice}.`,
    )
  }
  const parts = found.map(async ({ name, columns }) => {
    const { size } = await stat(join(path, name)).catch(failed)
    return { source: regularFile(join(path, name), size), columns }
  })
  return { name: path, parts: await Promise.all(parts) }
}

export async function openSource(path: string): Promise<Source | Folder> {
  // /dev/stdin cannot be opened when it is a socket, as it is under a parent written in Node.
  if (path === '-' || path === '/dev/stdin') return new PipeSource('standard input', process.stdin)
  const status = await stat(path).catch((error) => Promise.reject(fileError('read', path, error)))
  if (status.isDirectory()) return openFolder(path)
  return status.isFile() ? regularFile(path, status.size) : new PipeSource(path, createReadStream(path))
}
