import { createRequire } from 'node:module'
import { gunzipSync } from 'node:zlib'
import { unzstd } from './zstd.ts'

/** What one batch may unpack to. Producers' batches are about 1 MB at most before they are compressed. */
export const MAX_UNPACKED_BYTES = 64 << 20

/** The codecs are loaded when a batch first needs one; most topics never do. */
const require = createRequire(import.meta.url)
const XERIAL_MAGIC = Buffer.from('\x82SNAPPY\0', 'latin1')
const XERIAL_HEADER_BYTES = 16

function tooLarge(): never {
  throw new RangeError(`it unpacks to more than ${MAX_UNPACKED_BYTES >> 20} MiB`)
}

function checkSize(size: number): void {
  if (size > MAX_UNPACKED_BYTES) tooLarge()
}

/** Java's clients wrap snappy blocks in xerial's framing: a header, then each block after its length. */
function snappyBlocks(packed: Buffer): Buffer[] {
  if (!packed.subarray(0, XERIAL_MAGIC.length).equals(XERIAL_MAGIC)) return [packed]
  const blocks: Buffer[] = []
  for (let at = XERIAL_HEADER_BYTES; at < packed.length; ) {
    const end = at + 4 + packed.readUInt32BE(at)
    blocks.push(packed.subarray(at + 4, end))
    at = end
  }
  return blocks
}

/** A snappy block opens with its unpacked size, seven bits a byte. */
function snappySize(block: Buffer): number {
  let size = 0
  for (let i = 0; i < 5; i++) {
    size += (block[i] & 0x7f) * 128 ** i
    if (block[i] < 0x80) break
  }
  return size
}

function unsnappy(packed: Buffer): Buffer {
  const { uncompressSync }: typeof import('snappy') = require('snappy')
  const blocks = snappyBlocks(packed)
  checkSize(blocks.reduce((sum, block) => sum + snappySize(block), 0))
  return Buffer.concat(blocks.map((block) => uncompressSync(block, { asBuffer: true }) as Buffer))
}

/** lz4 expands at most 255 times, so the size of a fetch bounds this one before it is checked. */
function unlz4(packed: Buffer): Buffer {
  const { decompressFrameSync }: typeof import('lz4-napi') = require('lz4-napi')
  const unpacked = decompressFrameSync(packed)
  checkSize(unpacked.length)
  return unpacked
}

/** By their number in a batch's attributes. */
const CODECS: readonly ((packed: Buffer) => Buffer)[] = [
  (packed) => packed,
  (packed) => gunzipSync(packed, { maxOutputLength: MAX_UNPACKED_BYTES }),
  unsnappy,
  unlz4,
  (packed) => unzstd(packed, MAX_UNPACKED_BYTES) ?? tooLarge(),
]

export function decompress(codec: number, packed: Buffer): Buffer {
  if (codec >= CODECS.length) throw new RangeError(`its compression codec, number ${codec}, is unknown`)
  return CODECS[codec](packed)
}
