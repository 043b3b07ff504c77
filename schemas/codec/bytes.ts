// For short stretches of bytes, where a loop is quicker than a call into Node and allocates nothing.

/** Whether the bytes from `start` to `end` are just `wanted`. */
export function isAt(wanted: Uint8Array, bytes: Uint8Array, start: number, end: number): boolean {
  if (wanted.length !== end - start) return false
  for (let i = 0; i < wanted.length; i++) if (wanted[i] !== bytes[start + i]) return false
  return true
}

/** Copies the bytes from `start` to `end` to `at`, and gives their bits, which are under 0x80 if all are ASCII. */
export function copyBytes(
  bytes: Uint8Array,
  start: number,
  end: number,
  into: Uint8Array,
  at: number,
): number {
  let bits = 0
  for (let from = start, to = at; from < end; from++, to++) {
    const byte = bytes[from]
    bits |= byte
    into[to] = byte
  }
  return bits
}
