// zstd (RFC 8878), in time and memory that follow what a frame holds, and not what its header claims.
//
// Left to itself, fzstd allocates the whole declared window, up to 2 GB, and moves all of it after every block. It
// needs no window when given a buffer for the output, but then does not say how much of that it filled.
import { randomBytes } from 'node:crypto'
import { createRequire } from 'node:module'

const require = createRequire(import.meta.url)

const MAGIC = 0xfd2fb528
/** Its low four bits may be anything. */
const SKIPPABLE_MAGIC = 0x184d2a50
const FLAG = { checksum: 0x04, singleSegment: 0x20 }
const BLOCK = { last: 1, rle: 1, compressed: 2 }
const BLOCK_HEADER_BYTES = 3
const MAX_BLOCK_BYTES = 128 << 10

/** Added to a frame as a last, raw block, it shows where the output ends. */
const END_MARK = randomBytes(16)
const END_BLOCK = Buffer.from([(END_MARK.length << 3) | BLOCK.last, 0, 0, ...END_MARK])

interface Frame {
  /** Where the header of its last block is, where that block ends, and where the frame does. */
  lastBlock: number
  blocksEnd: number
  end: number
  /** It unpacks to no more than this. */
  mostBytes: number
}

function checkWithin(packed: Buffer, end: number): void {
  if (end > packed.length) throw new RangeError('a zstd frame is cut short')
}

/** Finds the blocks of the frame that `packed` starts with. */
function frameOf(packed: Buffer): Frame {
  const flags = packed[4]
  const isSingle = (flags & FLAG.singleSegment) !== 0
  const dictionaryIdBytes = [0, 1, 2, 4][flags & 3]
  const contentSizeBytes = [isSingle ? 1 : 0, 2, 4, 8][flags >> 6]
  let at = (isSingle ? 5 : 6) + dictionaryIdBytes + contentSizeBytes
  for (let mostBytes = 0; ; ) {
    checkWithin(packed, at + BLOCK_HEADER_BYTES)
    const lastBlock = at
    const header = packed.readUIntLE(at, BLOCK_HEADER_BYTES)
    const [type, size] = [(header >> 1) & 3, header >> 3]
    if (size > MAX_BLOCK_BYTES) throw new RangeError('a zstd block has an impossible size')
    mostBytes += type === BLOCK.compressed ? MAX_BLOCK_BYTES : size
    at += BLOCK_HEADER_BYTES + (type === BLOCK.rle ? 1 : size)
    if (!(header & BLOCK.last)) continue
    const end = at + (flags & FLAG.checksum ? 4 : 0)
    checkWithin(packed, end)
    return { lastBlock, blocksEnd: at, end, mostBytes }
  }
}

/** Nothing if it holds more than `maxBytes`. */
function unpackFrame(packed: Buffer, frame: Frame, maxBytes: number): Buffer | undefined {
  const { decompress }: typeof import('fzstd') = require('fzstd')
  const marked = Buffer.concat([packed.subarray(0, frame.blocksEnd), END_BLOCK])
  marked[frame.lastBlock] &= ~BLOCK.last
  // fzstd uses a block's room beyond what it has written.
  const output = Buffer.alloc(Math.min(frame.mostBytes, maxBytes) + MAX_BLOCK_BYTES + END_MARK.length)
  try {
    decompress(marked, output)
  } catch (error) {
    if (error instanceof RangeError && frame.mostBytes > maxBytes) return undefined
    throw error
  }
  const length = output.indexOf(END_MARK)
  return length >= 0 && length <= maxBytes ? Buffer.from(output.subarray(0, length)) : undefined
}

/** Nothing if the frames hold more than `maxBytes`. */
export function unzstd(packed: Buffer, maxBytes: number): Buffer | undefined {
  const parts: Buffer[] = []
  for (let rest = packed, room = maxBytes; rest.length > 0; ) {
    checkWithin(rest, 8)
    const magic = rest.readUInt32LE()
    if (magic >>> 4 === SKIPPABLE_MAGIC >>> 4) {
      const end = 8 + rest.readUInt32LE(4)
      checkWithin(rest, end)
      rest = rest.subarray(end)
      continue
    }
    if (magic !== MAGIC) throw new RangeError('it is not zstd')
    const frame = frameOf(rest)
    const part = unpackFrame(rest, frame, room)
    if (!part) return undefined
    parts.push(part)
    room -= part.length
    rest = rest.subarray(frame.end)
  }
  return parts.length === 1 ? parts[0] : Buffer.concat(parts)
}
