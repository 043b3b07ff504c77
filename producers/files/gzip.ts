import { pipeline, Readable } from 'node:stream'
import { createGunzip } from 'node:zlib'
import { messageOf, StreamscoreError } from '../../base/errors.ts'

/** Just under the size at which V8 gives a string pages of its own, which costs more than parsing it. */
export const CHUNK_BYTES = 120 * 1024
const SIGNATURE_BYTES = 8

/** The same bytes, with enough in the first chunk to tell what they are, and those first bytes in hexadecimal. */
export async function withSignature(
  bytes: AsyncIterable<Buffer>,
): Promise<[string, AsyncGenerator<Buffer, void>]> {
  const iterator = bytes[Symbol.asyncIterator]()
  let head = Buffer.alloc(0)
  while (head.length < SIGNATURE_BYTES) {
    const { done, value } = await iterator.next()
    if (done) break
    head = Buffer.concat([head, value])
  }
  async function* all(): AsyncGenerator<Buffer, void> {
    try {
      // A generator that has not started would skip its `finally`, so this one is started below.
      yield Buffer.alloc(0)
      yield head
      yield* { [Symbol.asyncIterator]: () => iterator }
    } finally {
      await iterator.return?.()
    }
  }
  const again = all()
  await again.next()
  return [head.toString('hex', 0, SIGNATURE_BYTES), again]
}

async function* gunzip(bytes: AsyncIterable<Buffer>, file: string): AsyncGenerator<Buffer> {
  try {
    // Errors reach us through the last stream.
    yield* pipeline(
      Readable.from(bytes, { objectMode: false }),
      createGunzip({ chunkSize: CHUNK_BYTES }),
      () => {},
    )
  } catch (cause) {
    if (!(cause as NodeJS.ErrnoException).code?.startsWith('Z_')) throw cause
    throw new StreamscoreError('bad-input', `${file} is a damaged gzip file: ${messageOf(cause)}.`, { cause })
  }
}

/** The bytes themselves or, if they are gzip, what they unpack to. */
export async function* unpacked(source: AsyncIterable<Buffer>, file: string): AsyncGenerator<Buffer> {
  const [signature, bytes] = await withSignature(source)
  yield* signature.startsWith('1f8b') ? gunzip(bytes, file) : bytes
}
