import { describe, expect, test } from 'vitest'
import { committedRecords } from '../../broker/kafka/committed-records.ts'
import { encodeBatch } from '../../broker/record-batch.ts'
import { faultOf, mutant } from '../../tools/fuzz/fuzz.ts'
import { fuzzTargets, resealed } from '../../tools/fuzz/targets.ts'

const targets = await fuzzTargets()

test.each(Object.keys(targets))('each of the first inputs of %s gives a result or a coded error', (name) => {
  const target = targets[name]
  const numbers = Array.from({ length: /model/.test(name) ? 30 : 1000 }, (_, number) => number)
  expect(
    numbers.flatMap((number) => faultOf(target, mutant(target, number), { timed: false }) ?? []),
  ).toEqual([])
})

describe('a batch with a sound checksum', () => {
  function read(damage) {
    const bytes = encodeBatch([{ key: null, value: Buffer.from('x') }], 0)
    damage(bytes)
    return committedRecords({ topic: 't', partition: 0, aborted: [], bytes: resealed(bytes) }, 0)
  }

  test('whose record points back at itself is damaged, and is not read two billion times', () => {
    const { records } = read((bytes) => {
      bytes.writeInt32BE(2 ** 31 - 1, 57)
      bytes[61] = 1
    })
    expect(records.toArray()).toMatchObject([{ offset: 0, damage: 'a record has an impossible length' }])
  })

  test('that cannot be unpacked and claims two billion offsets is refused', () => {
    const damage = (bytes) => bytes.fill(1, 22, 23).writeInt32BE(2 ** 31 - 1, 23)
    expect(() => read(damage)).toThrow(/claims 2147483648 records/)
  })
})
