// The stored form of a model, little-endian throughout:
//
//   "SSM\n" | format version u32 | CRC-32 of all that follows u32 | header length u32 | header JSON
//   each stage's arrays, in the header's order | the 64-bit hashes of the ids, to the end
//
// An array is stored as the entries that differ from its commonest value: a bitmap, then those doubles.
import { crc32 } from 'node:zlib'
import { messageOf, StreamscoreError } from '../../base/errors.ts'
import { largeArray } from '../features/large-array.ts'
import { checkWidth } from '../features/matrix.ts'
import type { Learned, StageSpec } from './stage.ts'

const MAGIC = 0x0a4d5353
const FORMAT_VERSION = 1
const PREAMBLE_BYTES = 16

export interface Archive<About = unknown> {
  stages: { spec: StageSpec; learned: Learned }[]
  /** Whatever else the owner keeps, as JSON. */
  about?: About
  idHashes: Uint32Array
}

interface Header<About> {
  stages: { spec: StageSpec; arrays: { name: string; length: number }[] }[]
  about?: About
}

/** Boyer and Moore's vote: the value of more than half the entries, if there is one. */
function majorityOf(array: Float64Array): number {
  let candidate = 0
  let lead = 0
  for (let i = 0; i < array.length; i++) {
    if (lead === 0) candidate = array[i]
    lead += array[i] === candidate ? 1 : -1
  }
  return candidate
}

function packArray(array: Float64Array): Uint8Array {
  const usual = majorityOf(array)
  let at = 8 + Math.ceil(array.length / 8)
  let exceptions = 0
  for (let i = 0; i < array.length; i++) if (!Object.is(array[i], usual)) exceptions++
  const bytes = new Uint8Array(at + 8 * exceptions)
  const view = new DataView(bytes.buffer)
  view.setFloat64(0, usual, true)
  for (let i = 0; i < array.length; i++) {
    if (Object.is(array[i], usual)) continue
    bytes[8 + (i >> 3)] |= 1 << (i & 7)
    view.setFloat64(at, array[i], true)
    at += 8
  }
  return bytes
}

/** Fills `array` from the bytes at `start`, and gives the position after them. */
function unpackArray(view: DataView, start: number, array: Float64Array): number {
  const bitmapBytes = Math.ceil(array.length / 8)
  const usual = view.getFloat64(start, true)
  if (!Object.is(usual, 0)) array.fill(usual)
  let at = start + 8 + bitmapBytes
  for (let byte = 0; byte < bitmapBytes; byte++) {
    for (let bits = view.getUint8(start + 8 + byte); bits !== 0; bits &= bits - 1, at += 8) {
      array[8 * byte + 31 - Math.clz32(bits & -bits)] = view.getFloat64(at, true)
    }
  }
  return at
}

export function writeArchive({ stages, about, idHashes }: Archive): Uint8Array {
  const header: Header<unknown> = {
    about,
    stages: stages.map(({ spec, learned }) => ({
      spec,
      arrays: Object.entries(learned).map(([name, { length }]) => ({ name, length })),
    })),
  }
  const json = Buffer.from(JSON.stringify(header))
  const arrays = stages.flatMap(({ learned }) => Object.values(learned).map(packArray))
  const ids = Buffer.alloc(idHashes.byteLength)
  for (let i = 0; i < idHashes.length; i++) ids.writeUInt32LE(idHashes[i], 4 * i)
  const bytes = Buffer.concat([Buffer.alloc(PREAMBLE_BYTES), json, ...arrays, ids])
  bytes.writeUInt32LE(MAGIC, 0)
  bytes.writeUInt32LE(FORMAT_VERSION, 4)
  bytes.writeUInt32LE(json.length, 12)
  bytes.writeUInt32LE(crc32(bytes.subarray(12)), 8)
  return bytes
}

function parse<About>(bytes: Uint8Array, view: DataView): Archive<About> {
  let at = PREAMBLE_BYTES + view.getUint32(12, true)
  const header: Header<About> = JSON.parse(new TextDecoder().decode(bytes.subarray(PREAMBLE_BYTES, at)))
  const stages = header.stages.map(({ spec, arrays }) => {
    const entries = arrays.map(({ name, length }) => {
      checkWidth(length, spec.type)
      const array = largeArray(Float64Array, length)
      at = unpackArray(view, at, array)
      return [name, array] as const
    })
    return { spec, learned: Object.fromEntries(entries) }
  })
  const idHashes = new Uint32Array(2 * Math.floor((bytes.length - at) / 8))
  for (let i = 0; i < idHashes.length; i++) idHashes[i] = view.getUint32(at + 4 * i, true)
  return { stages, about: header.about, idHashes }
}

/** Checks the bytes and hands their contents to `build`. Any failure, of `build` too, names `source`. */
export function readArchive<About, Result>(
  bytes: Uint8Array,
  source: string,
  build: (archive: Archive<About>) => Result,
): Result {
  const view = new DataView(bytes.buffer, bytes.byteOffset, bytes.length)
  if (bytes.length < PREAMBLE_BYTES || view.getUint32(0, true) !== MAGIC) {
    throw new StreamscoreError('bad-model', `${source} is not a streamscore model.`)
  }
  const version = view.getUint32(4, true)
  if (version !== FORMAT_VERSION) {
    const message = `${source} has model format ${version}, and this release reads format ${FORMAT_VERSION}.`
    throw new StreamscoreError('bad-model', message)
  }
  if (view.getUint32(8, true) !== crc32(bytes.subarray(12))) {
    throw new StreamscoreError('bad-model', `${source} is damaged or cut short: its checksum is wrong.`)
  }
  try {
    return build(parse(bytes, view))
  } catch (cause) {
    throw new StreamscoreError('bad-model', `Cannot load ${source}: ${messageOf(cause)}`, { cause })
  }
}
