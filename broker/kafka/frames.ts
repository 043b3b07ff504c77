// Reads responses straight into buffers of their own size. Left to itself, kafkajs gathers 64 kB pieces and joins them.
import type { OnReadOpts } from 'node:net'
import type { BufferPool } from '../../base/buffer-pool.ts'

const SIZE_BYTES = 4
const CHUNK_BYTES = 16 << 10
/** Past this it is not a size, but the first bytes of some other protocol. */
const MOST_FRAME_BYTES = 512 << 20

/** A socket's `onread`, which hands over each response whole, with the size that it starts with. */
export function frameReader(
  pool: BufferPool,
  onFrame: (frame: Buffer) => void,
  onJunk: () => void,
): OnReadOpts {
  const chunk = Buffer.allocUnsafeSlow(CHUNK_BYTES)
  const size = Buffer.alloc(SIZE_BYTES)
  /** What is being filled: first the size, and then the frame. */
  let target: Buffer = size
  let filled = 0

  const advance = (bytes: number): boolean => {
    filled += bytes
    if (filled < target.length) return true
    if (target === size) {
      const length = size.readUInt32BE()
      if (length === 0 || length > MOST_FRAME_BYTES) return false
      target = pool.take(SIZE_BYTES + length)
      size.copy(target)
      return true
    }
    const frame = target
    target = size
    filled = 0
    onFrame(frame)
    return true
  }

  const copyFromChunk = (bytes: number): boolean => {
    for (let at = 0; at < bytes; ) {
      const copied = chunk.copy(target, filled, at, bytes)
      at += copied
      if (!advance(copied)) return false
    }
    return true
  }

  return {
    buffer: () => (target === size ? chunk : target.subarray(filled)),
    callback(bytes: number, buffer: Uint8Array): boolean {
      const isKafka = buffer === chunk ? copyFromChunk(bytes) : advance(bytes)
      if (!isKafka) onJunk()
      return isKafka
    },
  }
}
