import { execFileSync } from 'node:child_process'
import { describe, expect, it } from 'vitest'
import { largeArray, mapLargeArrays } from '../../../ml/features/large-array.ts'
import { lacks } from '../../support/needs.ts'

const BUILT = new URL('../../../dist/ml/features/large-array.js', import.meta.url)

/** MB still resident after ten arrays of 10 MB, made between buffers that live on, have been collected. */
function residueAfter(setUp) {
  const program = `
    import { largeArray, mapLargeArrays } from '${BUILT}'
    ${setUp}
    const length = 1_250_000
    // Freeing one such block is what raises glibc's threshold.
    new Float64Array(length)
    gc()
    const before = process.memoryUsage.rss()
    const [arrays, lasting] = [[], []]
    for (let i = 0; i < 10; i++) {
      arrays.push(largeArray(Float64Array, length).fill(1))
      lasting.push(new Uint8Array(500_000))
    }
    arrays.length = 0
    gc()
    console.log((process.memoryUsage.rss() - before) / 1e6, lasting.length)`
  const flags = ['--expose-gc', '--no-concurrent-array-buffer-sweeping', '--input-type=module']
  return Number.parseFloat(execFileSync(process.execPath, [...flags, '-e', program], { encoding: 'utf8' }))
}

describe('largeArray', () => {
  it.each([0, 1, 2 ** 17 - 1, 2 ** 17, 2 ** 22 + 1])('gives exactly %i zeros', (length) => {
    mapLargeArrays()
    const array = largeArray(Float64Array, length)
    expect(array).toBeInstanceOf(Float64Array)
    expect(array.length).toBe(length)
    expect(array.some((value) => value !== 0)).toBe(false)
  })

  const { glibcVersionRuntime } = process.report.getReport().header
  it.skipIf(lacks(glibcVersionRuntime, 'They need Linux with glibc.'))(
    'leaves a resident hole, unless it is mapped',
    () => {
      expect(residueAfter('')).toBeGreaterThan(80)
      expect(residueAfter('mapLargeArrays()')).toBeLessThan(20)
    },
  )
})
