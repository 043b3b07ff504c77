import { createRequire } from 'node:module'
import { brotliDecompressSync, gunzipSync } from 'node:zlib'
import type { Compressors } from 'hyparquet'

const require = createRequire(import.meta.url)

/** Each is given a page and the length that it should unpack to. Snappy is built into hyparquet. */
export const CODECS: Compressors = {
  GZIP: (packed, length) => gunzipSync(packed, { maxOutputLength: Math.max(1, length) }),
  BROTLI: (packed, length) => brotliDecompressSync(packed, { maxOutputLength: Math.max(1, length) }),
  ZSTD(packed: Uint8Array, length: number): Uint8Array {
    const { decompress }: typeof import('fzstd') = require('fzstd')
    return decompress(packed, new Uint8Array(length))
  },
  LZ4_RAW(packed: Uint8Array, length: number): Uint8Array {
    const { uncompressSync }: typeof import('lz4-napi') = require('lz4-napi')
    const sized = Buffer.concat([Buffer.alloc(4), packed])
    sized.writeUInt32LE(length)
    return uncompressSync(sized)
  },
}
