import { readFileSync } from 'node:fs'
import { describe, expect, it } from 'vitest'
import { HashingTF, Tokenizer } from '../../../index.ts'
import { hashId, IdSet } from '../../../ml/model/id-set.ts'
import { murmur3 } from '../../../ml/text/murmur3.ts'
import { jsonLines } from '../../support/cli.ts'
import { lacksShared, shared } from '../../support/needs.ts'

const hash = (text, variant, seed = 42) =>
  murmur3(Buffer.from(text), 0, Buffer.byteLength(text), seed, variant)
const hashing = (params = {}) => new HashingTF({ inputCol: 'words', outputCol: 'features', ...params })

describe('murmur3', () => {
  it.each([
    ['', 142593372, 249180, 142593372, 249180],
    ['a', -1293573533, 107107, 1485273170, 227410],
    ['spark', -226056714, 173558, 2101843105, 234657],
    ['food', 1725028653, 121133, 1725028653, 121133],
    ['issued', 22591333, 46949, -1569505320, 212952],
    ['café', 1312538061, 245197, -1360878028, 173620],
  ])('hashes "%s" as Spark 3 and Spark 2 do', (token, standard, index, legacy, legacyIndex) => {
    expect([hash(token, 'standard'), hash(token, 'spark2')]).toEqual([standard, legacy])
    expect(hashing().indexOf(token)).toBe(index)
    expect(hashing({ hashVariant: 'spark2' }).indexOf(token)).toBe(legacyIndex)
  })

  it.each([0, 1, 2, 3, 4, 5, 6, 7, 8])(
    'has variants that agree at length %i only in whole blocks',
    (length) => {
      const token = 'abcdefgh'.slice(0, length)
      expect(hash(token, 'standard') === hash(token, 'spark2')).toBe(length % 4 === 0)
    },
  )

  it('hashes UTF-8, not UTF-16', () => {
    expect(hash('Җ', 'standard', 1)).toBe(-1621654532)
  })
})

describe('HashingTF', () => {
  it('takes a non-negative remainder when the size is no power of two', () => {
    expect([...'abcd'].map((token) => hashing({ numFeatures: 100 }).indexOf(token))).toEqual([67, 65, 68, 90])
  })

  it('adds up collisions, unless it is binary', () => {
    const row = { words: ['a', 'b', 'a'] }
    expect(hashing({ numFeatures: 1 }).compute(row).features).toEqual({ size: 1, indices: [0], values: [3] })
    expect(hashing({ numFeatures: 1, binary: true }).compute(row).features.values).toEqual([1])
  })

  it('works at the largest size', () => {
    expect(hashing({ numFeatures: 2 ** 31 - 1 }).indexOf('a')).toBe(2 ** 31 - 1 - 1293573533)
  })

  it('hashes a lone surrogate as the question mark that Java makes of it', () => {
    expect(hashing().indexOf('a\ud83d')).toBe(hashing().indexOf('a?'))
  })
})

describe.skipIf(lacksShared())("Spark's answers on awkward strings", () => {
  it('are matched word for word and bucket for bucket', () => {
    const cases = jsonLines(readFileSync(shared('spark/tokens.jsonl'), 'utf8'))
    const tokenizer = new Tokenizer({ inputCol: 'text', outputCol: 'words' })
    const ours = hashing().transform(tokenizer.transform(cases.map(({ text }) => ({ text }))))
    expect(
      ours.map(({ text, words, features }) => ({
        text,
        words,
        indices: features.indices,
        counts: features.values,
      })),
    ).toEqual(cases)
  })
})

describe('IdSet', () => {
  it('knows its ids, as text or as bytes, and no others', () => {
    const ids = Array.from({ length: 4096 }, (_, i) => `é${i}`)
    const set = new IdSet(Uint32Array.from([...ids, ids[0]].flatMap(hashId)))
    expect(set.size).toBe(4096)
    expect(ids.every((id) => set.has(id))).toBe(true)
    expect(ids.every((id) => set.hasBytes(Buffer.from(`[${id}]`), 1, Buffer.byteLength(id) + 1))).toBe(true)
    expect(ids.some((id) => set.has(`${id}x`))).toBe(false)
    expect(new IdSet().has('')).toBe(false)
  })
})
