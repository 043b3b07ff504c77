import { type FileHandle, open } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { StreamscoreError } from '../../base/errors.ts'
import { fileError } from '../../base/file-error.ts'
import type { Source } from './source.ts'
import { anonymousFile } from './temporary.ts'

export const MOST_UNPACKED_BYTES = 4 * 2 ** 30

/** A file that can be read at any position. Zip and Parquet keep their directories at the end. */
export class SeekableFile {
  readonly size: number
  readonly #handle: FileHandle
  readonly #name: string

  constructor(handle: FileHandle, size: number, name: string) {
    this.#handle = handle
    this.size = size
    this.#name = name
  }

  /** The file itself where it lies on disk as it is, and otherwise a temporary copy of `bytes`. */
  static async of({ name, path, size = 0 }: Source, bytes: AsyncIterable<Buffer>): Promise<SeekableFile> {
    if (path !== undefined) {
      const handle = await open(path).catch((error) => Promise.reject(fileError('read', name, error)))
      const file = new SeekableFile(handle, size, name)
      if ((await file.read(0, 2)).toString('hex') !== '1f8b') return file
      await file.close()
    }
    let copy: FileHandle | undefined
    let copied = 0
    try {
      copy = await anonymousFile()
      for await (const chunk of bytes) {
        copied += chunk.length
        if (copied > MOST_UNPACKED_BYTES) {
          const limit = `the limit for a copy, ${MOST_UNPACKED_BYTES / 2 ** 30} GiB`
          throw new StreamscoreError(
            'too-large',
            `${name} is longer than ${limit}. Give it as a file, unpacked.`,
          )
        }
        await copy.appendFile(chunk)
      }
      return new SeekableFile(copy, copied, name)
    } catch (error) {
      await copy?.close()
      throw fileError('write', `a copy of ${name} in ${tmpdir()}`, error)
    }
  }

  /** Fewer than `length` bytes only at the file's end. The buffer has its memory to itself. */
  async read(position: number, length: number): Promise<Buffer<ArrayBuffer>> {
    const buffer = Buffer.allocUnsafeSlow(Math.max(0, Math.min(length, this.size - position)))
    try {
      const { bytesRead } = await this.#handle.read(buffer, 0, buffer.length, position)
      return buffer.subarray(0, bytesRead)
    } catch (error) {
      throw fileError('read', this.#name, error)
    }
  }

  close(): Promise<void> {
    return this.#handle.close()
  }
}
