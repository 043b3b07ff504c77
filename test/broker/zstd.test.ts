import { execFileSync } from 'node:child_process'
import { expect, test } from 'vitest'
import { decompress } from '../../broker/kafka/compression.ts'
import { unzstd } from '../../broker/kafka/zstd.ts'
import { fuzzTargets } from '../../tools/fuzz/targets.ts'

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex')
const MAGIC = '28b52ffd'
/** No content size, and a window of 1 GB. */
const WIDE = `${MAGIC} 00 a0`
const [tickets, sentence] = (await fuzzTargets()).zstd.seeds

test('frames follow one another, with skippable ones between', () => {
  const text = String(
    decompress(4, Buffer.concat([tickets, hex('5e2a4d18 02000000 ffff'), sentence, tickets])),
  )
  const [first, second] = [tickets, sentence].map((frame) => String(decompress(4, frame)))
  expect(first).toBe(`${'ticket '.repeat(300)}\n`)
  expect(second).toHaveLength(145)
  expect(text).toBe(first + second + first)
})

test('output that ends in zeros, or is empty, keeps its length', () => {
  expect(decompress(4, hex(`${WIDE} 080000 61 1b0000 00`))).toEqual(hex('61 000000'))
  expect(decompress(4, hex(`${WIDE} 010000`))).toHaveLength(0)
})

test('the window that a frame declares takes no memory', () => {
  const url = new URL('../../dist/broker/kafka/compression.js', import.meta.url)
  const frame = hex(`${WIDE} ${'080000 61'.repeat(3)} 010000`).toString('hex')
  const script = `import('${url}').then(({ decompress }) =>
    console.log(String(decompress(4, Buffer.from('${frame}', 'hex'))), process.resourceUsage().maxRSS < 500_000))`
  expect(String(execFileSync(process.execPath, ['-e', script], { env: { NO_COLOR: '1' } }))).toBe(
    'aaa true\n',
  )
})

test('the limit holds to the byte, over all frames', () => {
  const { length } = decompress(4, tickets)
  const twice = Buffer.concat([tickets, tickets])
  expect(unzstd(twice, 2 * length)).toHaveLength(2 * length)
  expect(unzstd(twice, 2 * length - 1)).toBeUndefined()
  expect(() => decompress(4, hex(`${WIDE} ${'020010 00'.repeat(9000)} 010000`))).toThrow(/more than 64 MiB/)
})

test('a frame that is cut short anywhere is refused', () => {
  for (let length = 1; length < sentence.length; length++)
    expect(() => decompress(4, sentence.subarray(0, length))).toThrow(/cut short/)
})
