import { execFileSync } from 'node:child_process'
import fc from 'fast-check'
import { describe, expect, it } from 'vitest'
import { FeatureList } from '../../../ml/features/feature-list.ts'
import { KernelScanner, sharedScanner } from '../../../ml/features/kernel-scanner.ts'
import { MAX_FEATURES } from '../../../ml/features/matrix.ts'
import { Scanner } from '../../../ml/features/scanner.ts'
import { MAX_RECORD_BYTES } from '../../../schemas/records.ts'

const kernel = sharedScanner()
const reference = new Scanner()

const MODES = [
  { breaks: 'each-space' },
  { breaks: 'spaces', normalForm: 'NFKC' },
  { breaks: 'lines' },
  { breaks: 'words', separators: /[^\p{L}\p{M}\p{N}\p{ASCII}]/gu, normalForm: 'NFC' },
]
const WORDS = { n: 1, characters: undefined, buckets: 2 ** 18, binary: false, spark2: false, offset: 0 }
const hashing = fc.record({
  n: fc.constantFrom(1, 1, 2, 2, 3, 9, 2 ** 32 + 1),
  characters: fc.constantFrom(undefined, undefined, undefined, { minN: 1, maxN: 4 }, { minN: 3, maxN: 8 }),
  buckets: fc.constantFrom(1, 61, 2 ** 12, 1_000_003, MAX_FEATURES),
  binary: fc.boolean(),
  spark2: fc.constantFrom(false, false, true),
  offset: fc.constantFrom(0, 7, 2 ** 17),
})

// Both neighbours of each range, runs that cross a vector, and what Unicode makes longer or shorter.
const piece = fc.oneof(
  fc.constantFrom(...'\0\b\t\n\v\f\r\x0e\x1f !/09:@AZ[`az{\x7f'),
  fc.constantFrom(' ', ' ', 'FOOD', 'the'),
  fc.tuple(fc.constantFrom(...' \n.aZ'), fc.integer({ min: 1, max: 70 })).map(([one, n]) => one.repeat(n)),
)
const unicode = fc.constantFrom(...'\x80\xa0ÉßİΣ٣\u0301\u2003\u212a\ufeff吉🚀ﬁ½\ufdfa', '\ud83d')
const text = fc.oneof(
  fc.string({ unit: piece, size: 'medium' }),
  fc.string({ unit: fc.oneof(piece, unicode), size: 'medium' }),
  fc.string({ unit: 'binary-ascii', size: 'medium' }),
  fc.string({ unit: 'binary' }),
)
const input = fc.oneof(
  text,
  text.map((some) => Buffer.from(some)),
  fc.uint8Array({ size: 'medium' }),
)

function featuresOf(scanner, given, mode, hashings) {
  if (typeof given === 'string') scanner.scanText(given, mode)
  else
    scanner.scanBytes(
      Buffer.concat([Buffer.from('xx'), given, Buffer.from('y')]).subarray(1),
      1,
      1 + given.length,
      mode,
    )
  const list = new FeatureList()
  for (const each of hashings) scanner.hashInto(list, each)
  return Buffer.from(list.features.buffer, 0, 4 * list.count)
}

const agree = (...scan) => featuresOf(kernel, ...scan).equals(featuresOf(reference, ...scan))

describe('the kernel', () => {
  it('is the scanner that runs by default, and has room for the widest model', () => {
    expect(kernel).toBeInstanceOf(KernelScanner)
    expect(kernel.maxBuckets).toBeGreaterThanOrEqual(MAX_FEATURES)
  })

  it("gives the reference's features in the same order, on any bytes or text", () => {
    const hashings = fc.array(hashing, { minLength: 1, maxLength: 3 })
    fc.assert(fc.property(input, fc.constantFrom(...MODES), hashings, agree), { seed: 21, numRuns: 6000 })
  })

  it('gives the same when it reads ahead in a batch, in whatever order its texts are scanned', () => {
    const long = fc.tuple(text, fc.nat(40_000)).map(([some, bytes]) => Buffer.alloc(bytes, `${some}.`))
    const texts = fc.array(fc.oneof(input, long), { minLength: 1, maxLength: 12 })
    const scanned = (scanner, batch, [start, end], mode) => {
      const list = new FeatureList()
      scanner.scanBytes(batch, start, end, mode)
      scanner.hashInto(list, WORDS)
      return Buffer.from(list.features.buffer, 0, 4 * list.count)
    }
    const property = fc.property(texts, fc.array(fc.nat()), fc.constantFrom(...MODES), (all, again, mode) => {
      const parts = all.map((some) => Buffer.from(some))
      const batch = Buffer.concat([Buffer.from('x'), ...parts]).subarray(1)
      let at = 0
      const spans = parts.map(({ length }) => {
        at += length
        return [at - length, at]
      })
      kernel.readAhead(batch)
      return [...spans, ...again.map((i) => spans[i % spans.length])].every((span) =>
        scanned(kernel, batch, span, mode).equals(scanned(reference, batch, span, mode)),
      )
    })
    fc.assert(property, { seed: 21, numRuns: 60 })
  })

  const filled = (bytes, unit) => Buffer.alloc(bytes, unit)
  it.each([
    ['the longest record, of words', filled(MAX_RECORD_BYTES, 'Live  MICE, in the\nwalk-in. ')],
    ['the longest record, as one token', filled(MAX_RECORD_BYTES, 'Ab')],
    ['the longest record, of bytes that are not UTF-8', filled(MAX_RECORD_BYTES, 0xff)],
    ['a text that outgrows its memory when normalized', filled(200_000, '\ufdfa')],
    ['all the empty tokens that it has room for', filled(2 << 20, ' ').fill('a', (2 << 20) - 1)],
    ['one byte more than it has room for', filled((2 << 20) + 1, 'Rodents ')],
    ['a string that it has no room for', 'Éclairs '.repeat(240_000)],
  ])('agrees on %s, and on a short text afterwards', (_, given) => {
    const characters = { ...WORDS, characters: { minN: 2, maxN: 3 }, binary: true }
    for (const mode of MODES) {
      expect(agree(given, mode, [WORDS, { ...WORDS, n: 2 }, characters])).toBe(true)
      expect(agree('No hot water', mode, [WORDS])).toBe(true)
    }
  })

  it('leaves typed arrays at their full speed, even after the longest record', () => {
    const [scanner, list] = ['kernel-scanner', 'feature-list'].map(
      (name) => new URL(`../../../dist/ml/features/${name}.js`, import.meta.url),
    )
    const script = `
      const scanner = (await import('${scanner}')).sharedScanner()
      scanner.scanText('a '.repeat(${MAX_RECORD_BYTES / 2}), { breaks: 'spaces' })
      scanner.hashInto(new (await import('${list}')).FeatureList(), ${JSON.stringify(WORDS)})`
    const saysDetached = (code) =>
      execFileSync(process.execPath, [
        '--trace-protector-invalidation',
        '--input-type=module',
        '-e',
        code,
      ]).includes('ArrayBufferDetaching')
    const detaching = 'const memory = new WebAssembly.Memory({ initial: 1 }); memory.buffer; memory.grow(1)'
    expect([saysDetached(detaching), saysDetached(script)]).toEqual([true, false])
  })

  it.each([
    [[], 'KernelScanner'],
    [['--jitless'], 'Scanner'],
  ])('is chosen by the built package where WebAssembly runs: %j', (flags, name) => {
    const url = new URL('../../../dist/ml/features/kernel-scanner.js', import.meta.url)
    const script = `import('${url}').then((it) => console.log(it.sharedScanner().constructor.name))`
    expect(execFileSync(process.execPath, [...flags, '-e', script], { stdio: 'pipe' }).toString()).toBe(
      `${name}\n`,
    )
  })
})
