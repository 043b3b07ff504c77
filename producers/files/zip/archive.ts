import { Readable } from 'node:stream'
import { crc32 } from 'node:zlib'
import yauzl, { type Entry, type ZipFile } from 'yauzl'
import { messageOf, StreamscoreError } from '../../../base/errors.ts'
import { CHUNK_BYTES } from '../gzip.ts'
import type { SeekableFile } from '../seekable.ts'

/** Leaves the file open, whatever becomes of one member's stream. */
class Ranges extends yauzl.RandomAccessReader {
  readonly #file: SeekableFile

  constructor(file: SeekableFile) {
    super()
    this.#file = file
  }

  override _readStreamForRange(start: number, end: number): Readable {
    const file = this.#file
    async function* chunks(): AsyncGenerator<Buffer> {
      for (let at = start; at < Math.min(end, file.size); at += CHUNK_BYTES) {
        yield await file.read(at, Math.min(CHUNK_BYTES, end - at))
      }
    }
    return Readable.from(chunks(), { objectMode: false })
  }
}

/** A zip archive, which is also what a workbook is. */
export class Archive {
  /** The files, by their paths. */
  readonly members: ReadonlyMap<string, Entry>
  readonly #zip: ZipFile
  readonly #name: string

  constructor(zip: ZipFile, members: ReadonlyMap<string, Entry>, name: string) {
    this.#zip = zip
    this.members = members
    this.#name = name
  }

  /** Reads only the directory. */
  static async open(file: SeekableFile, name: string): Promise<Archive> {
    try {
      // Nothing is written to disk, so a path that yauzl would refuse for leaving its folder does no harm.
      const options = { lazyEntries: true, autoClose: false, decodeStrings: false }
      const zip = await yauzl.fromRandomAccessReaderPromise(new Ranges(file), file.size, options)
      const members = new Map<string, Entry>()
      for await (const entry of zip.eachEntry()) {
        const { generalPurposeBitFlag: flags, fileNameRaw, extraFields } = entry
        const path = yauzl.getFileNameLowLevel(flags, fileNameRaw, extraFields, false).replace(/^\.?\//, '')
        if (!path.endsWith('/')) members.set(path, entry)
      }
      return new Archive(zip, members, name)
    } catch (cause) {
      throw damaged(name, messageOf(cause), cause)
    }
  }

  /** A member's bytes. yauzl stops one that unpacks to more than the directory says. */
  async *bytes(path: string): AsyncGenerator<Buffer, void> {
    const entry = this.members.get(path)
    if (!entry) throw damaged(this.#name, `it has no ${path}`)
    if (!entry.canDecodeFileData()) {
      const how = entry.isEncrypted() ? 'protected by a password' : 'packed with a method other than Deflate'
      throw new StreamscoreError('unsupported', `${path} in ${this.#name} is ${how}. Unpack it first.`)
    }
    let checksum = 0
    try {
      for await (const chunk of await this.#zip.openReadStreamPromise(entry)) {
        checksum = crc32(chunk, checksum)
        yield chunk
      }
    } catch (cause) {
      throw damaged(this.#name, `${path}: ${messageOf(cause)}`, cause)
    }
    if (checksum !== entry.crc32) throw damaged(this.#name, `${path} does not match its checksum`)
  }
}

function damaged(name: string, why: string, cause?: unknown): StreamscoreError {
  const message = `${name} is a damaged workbook or zip archive: ${why.replace(/\.$/, '')}. Download or save it again.`
  return new StreamscoreError('bad-input', message, { cause })
}
