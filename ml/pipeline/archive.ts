// The stored form of a model, little-endian throughout:
//
//   "SSM\n" | format version u32 | CRC-32 of all that follows u32 | header length u32 | header JSON
//   each stage's arrays, in the header's order | the 64-bit hashes of the ids, to the end
//
// An array is stored as the entries that differ from its commonest value: a bitmap, then those numbers.
// They are doubles, or from format 2 floats, where the header says so and no bit is lost.
import { crc32 } from 'node:zlib'
import { messageOf, StreamscoreError } from '../../base/errors.ts'
import { largeArray } from '../features/large-array.ts'
import { checkWidth } from '../features/matrix.ts'
import type { Learned, StageSpec } from './stage.ts'

const MAGIC = 0x0a4d5353
const NEWEST_FORMAT = 2
const PREAMBLE_BYTES = 16

export interface Archive<About = unknown> {
  stages: { spec: StageSpec; learned: Learned }[]
  /** Whatever else the owner keeps, as JSON. */
  about?: About
  idHashes: Uint32Array
}

interface Header<About> {
  stages: { spec: StageSpec; arrays: { name: string; length: number; floats?: true }[] }[]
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

/** A model that needs nothing of format 2 is written in format 1, so that releases that read only that can load it. */
function formatOf(stages: Archive['stages']): number {
  const isNewer = ({ spec, learned }: Archive['stages'][number]): boolean =>
    ['CharacterNGram', 'CountVectorizerModel'].includes(spec.type) ||
    ['normalization', 'family', 'maxWeights'].some((name) => name in spec) ||
    (spec.type === 'IDFModel' && ('floor' in spec || 'scale' in spec)) ||
    'intercepts' in learned
  return stages.some(isNewer) ? 2 : 1
}

function fitsInFloats(array: Float64Array): boolean {
  for (let i = 0; i < array.length; i++) if (Math.fround(array[i]) !== array[i]) return false
  return true
}

function packArray(array: Float64Array, floats: boolean): Uint8Array {
  const width = floats ? 4 : 8
  const usual = majorityOf(array)
  let at = 8 + Math.ceil(array.length / 8)
  let exceptions = 0
  for (let i = 0; i < array.length; i++) if (!Object.is(array[i], usual)) exceptions++
  const bytes = new Uint8Array(at + width * exceptions)
  const view = new DataView(bytes.buffer)
  view.setFloat64(0, usual, true)
  for (let i = 0; i < array.length; i++) {
    if (Object.is(array[i], usual)) continue
    bytes[8 + (i >> 3)] |= 1 << (i & 7)
    if (floats) view.setFloat32(at, array[i], true)
    else view.setFloat64(at, array[i], true)
    at += width
  }
  return bytes
}

/** Fills `array` from the bytes at `start`, and gives the position after them. */
function unpackArray(view: DataView, start: number, array: Float64Array, floats: boolean): number {
  const bitmapBytes = Math.ceil(array.length / 8)
  const usual = view.getFloat64(start, true)
  if (!Object.is(usual, 0)) array.fill(usual)
  let at = start + 8 + bitmapBytes
  for (let byte = 0; byte < bitmapBytes; byte++) {
    for (let bits = view.getUint8(start + 8 + byte); bits !== 0; bits &= bits - 1, at += floats ? 4 : 8) {
      array[8 * byte + 31 - Math.clz32(bits & -bits)] = floats
        ? view.getFloat32(at, true)
        : view.getFloat64(at, true)
    }
  }
  return at
}

export function writeArchive({ stages, about, idHashes }: Archive): Uint8Array {
  const format = formatOf(stages)
  const header: Header<unknown> = {
    about,
    stages: stages.map(({ spec, learned }) => ({
      spec,
      arrays: Object.entries(learned).map(([name, array]) => ({
        name,
        length: array.length,
        floats: (format > 1 && fitsInFloats(array)) || undefined,
      })),
    })),
  }
  const json = Buffer.from(JSON.stringify(header))
  const arrays = header.stages.flatMap((stage, i) =>
    stage.arrays.map(({ name, floats = false }) => packArray(stages[i].learned[name], floats)),
  )
  const ids = Buffer.alloc(idHashes.byteLength)
  for (let i = 0; i < idHashes.length; i++) ids.writeUInt32LE(idHashes[i], 4 * i)
  const bytes = Buffer.concat([Buffer.alloc(PREAMBLE_BYTES), json, ...arrays, ids])
  bytes.writeUInt32LE(MAGIC, 0)
  bytes.writeUInt32LE(format, 4)
  bytes.writeUInt32LE(json.length, 12)
  bytes.writeUInt32LE(crc32(bytes.subarray(12)), 8)
  return bytes
}

function parse<About>(bytes: Uint8Array, view: DataView): Archive<About> {
  let at = PREAMBLE_BYTES + view.getUint32(12, true)
  const header: Header<About> = JSON.parse(new TextDecoder().decode(bytes.subarray(PREAMBLE_BYTES, at)))
  const stages = header.stages.map(({ spec, arrays }) => {
    const entries = arrays.map(({ name, length, floats = false }) => {
      checkWidth(length, spec.type)
      const array = largeArray(Float64Array, length)
      at = unpackArray(view, at, array, floats)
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
  if (version < 1 || version > NEWEST_FORMAT) {
    const message = `${source} has model format ${version}, and this release reads formats 1 to ${NEWEST_FORMAT}.`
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
