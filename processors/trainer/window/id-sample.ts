import { murmur3 } from '../../../ml/text/murmur3.ts'

/** Checkpoints depend on this seed. No other hash of an id uses it, so a sample favours no partition or fold. */
const SEED = 0x510e527f

/** Whether an id is among the `fraction` that are kept. A larger fraction keeps all that a smaller one does. */
export function isSampled(id: string, fraction: number): boolean {
  if (fraction >= 1) return true
  const bytes = Buffer.from(id)
  return areSampled(bytes, 0, bytes.length, fraction)
}

/** The same for an id that is still bytes. Those beyond ASCII may not be valid UTF-8, and so are decoded first. */
export function isSampledAt(bytes: Buffer, start: number, end: number, fraction: number): boolean {
  if (fraction >= 1) return true
  for (let at = start; at < end; at++)
    if (bytes[at] > 0x7f) return isSampled(bytes.toString('utf8', start, end), fraction)
  return areSampled(bytes, start, end, fraction)
}

function areSampled(bytes: Buffer, start: number, end: number, fraction: number): boolean {
  return murmur3(bytes, start, end, SEED) >>> 0 < fraction * 2 ** 32
}
