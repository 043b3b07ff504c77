// The compiled kernel, and the layout of a model's weights in its memory.
type Limit = 'MAX_TEXT' | 'MAX_AHEAD' | 'MAX_BUCKETS' | 'MAX_FEATURES' | 'MAX_ROWS'
type Region = 'AHEAD' | 'INPUT' | 'OUTPUT' | 'DIRECTORY' | 'ROWS'
type Breaks = 'EACH_SPACE' | 'SPACES' | 'LINES' | 'WORDS'

/** What kernel/index.ts exports. */
export interface Kernel extends Record<Limit | Region | Breaks, { value: number }> {
  memory: { buffer: ArrayBuffer; grow(pages: number): number }
  prepare(): void
  split(text: number, length: number, breaks: number, asciiOnly: number): number
  hashRuns(count: number, n: number, spark2: number): number
  characters(count: number): number
  hashCharacters(count: number, least: number, most: number, spark2: number): number
  toFeatures(count: number, buckets: number, binary: number, offset: number): number
  clearSum(): void
  addUp(count: number): number
  normalizeSum(): void
  sum(): number
}

/** TypeScript has these types only among the browser's. */
declare const WebAssembly: {
  Module: new (code: Uint8Array) => object
  Instance: new (module: object) => { exports: Kernel }
}

export function instantiate(code: Uint8Array): Kernel {
  return new WebAssembly.Instance(new WebAssembly.Module(code)).exports
}

/** Gives the kernel each feature's weight and squared factor, which `table` has side by side. False if too many. */
export function loadWeights({ memory, ...kernel }: Kernel, table: Float64Array): boolean {
  const features = table.length / 2
  if (features > kernel.MAX_FEATURES.value) return false
  const directory = new Int32Array(memory.buffer, kernel.DIRECTORY.value, 2 * Math.ceil(features / 32)).fill(
    0,
  )
  const rows = new Float64Array(memory.buffer, kernel.ROWS.value, 2 * kernel.MAX_ROWS.value)
  for (let feature = 0, row = 1; feature < features; feature++) {
    const entry = 2 * (feature >> 5)
    if (feature % 32 === 0) directory[entry + 1] = row
    if (table[2 * feature] === 0 && table[2 * feature + 1] === 0) continue
    if (2 * row === rows.length) return false
    directory[entry] |= 1 << feature
    rows[2 * row] = table[2 * feature]
    rows[2 * row++ + 1] = table[2 * feature + 1]
  }
  return true
}
