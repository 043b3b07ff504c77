// Arrays of several MB, which each fit and each model makes anew.

/** Smaller blocks are not worth a mapping of their own. */
const LARGE_BYTES = 2 ** 20
/** The highest that glibc raises its mmap threshold to: see M_MMAP_THRESHOLD in mallopt(3). */
const ALWAYS_MAPPED_BYTES = 32 * 2 ** 20

interface ArrayType<T> {
  readonly BYTES_PER_ELEMENT: number
  new (buffer: ArrayBuffer, byteOffset: number, length: number): T
}

let mapped = false

/**
 * From now on, this thread's large arrays give their memory back to the system when they are collected.
 *
 * Once glibc has freed a block of a few MB, it cuts later ones from its heap. Their holes stay resident, and add up
 * over a dozen refits. So we ask for blocks too large for that, whose untouched pages take no memory. V8 counts those
 * pages all the same and collects more often, which a scorer that shares a window's heap cannot afford.
 */
export function mapLargeArrays(): void {
  mapped = true
}

/** Zeros. The array's `buffer` can be far longer than the array: transfer it to another thread, never clone it. */
export function largeArray<T>(type: ArrayType<T>, length: number): T {
  const bytes = length * type.BYTES_PER_ELEMENT
  const padded = mapped && bytes >= LARGE_BYTES ? Math.max(bytes, ALWAYS_MAPPED_BYTES) : bytes
  return new type(new ArrayBuffer(padded), 0, length)
}
