/** Smaller blocks are not worth a mapping of their own. */
const LARGE_BYTES = 2 ** 20
/** The highest that glibc raises its mmap threshold to: see M_MMAP_THRESHOLD in mallopt(3). */
const ALWAYS_MAPPED_BYTES = 32 * 2 ** 20

interface ArrayType<T> {
  readonly BYTES_PER_ELEMENT: number
  new (buffer: ArrayBuffer, byteOffset: number, length: number): T
}

/**
 * Zeros whose memory goes back to the system when they are collected, for arrays that each fit or model makes anew.
 *
 * Once glibc has freed a block of a few MB, it cuts later ones from its heap. Their holes stay resident, and add up
 * over a dozen refits. So this asks for a block too large for that, whose untouched pages take no memory. The
 * array's `buffer` can therefore be far longer than the array: transfer it to another thread, never clone it.
 */
export function largeArray<T>(type: ArrayType<T>, length: number): T {
  const bytes = length * type.BYTES_PER_ELEMENT
  return new type(
    new ArrayBuffer(bytes < LARGE_BYTES ? bytes : Math.max(bytes, ALWAYS_MAPPED_BYTES)),
    0,
    length,
  )
}
