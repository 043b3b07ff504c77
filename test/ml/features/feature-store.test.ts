import fc from 'fast-check'
import { expect, test } from 'vitest'
import { FeatureStore } from '../../../ml/features/feature-store.ts'

function read(store, row) {
  const features = new Uint32Array(store.lengthOf(row) + 2)
  store.copy(row, features, 1)
  expect([features[0], features.at(-1)]).toEqual([0, 0])
  return features.slice(1, -1)
}

const rowOf = (length, first = 1) => Uint32Array.from({ length }, (_, i) => first + i)

test('rows of any length read back as they were added, whatever is removed between them', () => {
  const length = fc.oneof(fc.nat(400), fc.constantFrom(0, 61, 62, 63, 124, 125))
  fc.assert(
    fc.property(fc.array(fc.tuple(length, fc.option(fc.nat())), { maxLength: 60 }), (steps) => {
      const store = new FeatureStore()
      const held = []
      for (const [i, [size, victim]] of steps.entries()) {
        const features = rowOf(size, 1000 * i + 1)
        held.push([store.add(features), features])
        if (victim !== null && victim % 2 === 0) store.remove(held.splice(victim % held.length, 1)[0][0])
      }
      for (const [row, features] of held) expect(read(store, row)).toEqual(features)
    }),
    { seed: 1 },
  )
})

test('a row may be longer than a page', () => {
  const store = new FeatureStore()
  const features = rowOf(300_000)
  expect(Buffer.from(read(store, store.add(features)).buffer).equals(Buffer.from(features.buffer))).toBe(true)
})

test('memory follows the rows held, and not the rows ever added', () => {
  const store = new FeatureStore()
  const rows = Array.from({ length: 1000 }, () => store.add(rowOf(500)))
  const full = store.bytes
  for (let i = 0; i < 20_000; i++) {
    const victim = (i * 37) % rows.length
    store.remove(rows[victim])
    rows[victim] = store.add(rowOf(i % 500))
  }
  expect(full).toBeGreaterThan(2_000_000)
  expect(store.bytes).toBe(full)
})

test('a row that is removed while it is being kept is reused only afterwards', async () => {
  const store = new FeatureStore()
  const row = store.add(rowOf(10))
  await store.keeping(async () => {
    store.remove(row)
    store.add(rowOf(10, 500))
    expect(read(store, row)).toEqual(rowOf(10))
  })
  expect(store.add(rowOf(10))).toBe(row)
})
