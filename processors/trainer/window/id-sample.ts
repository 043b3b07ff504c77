import { murmur3 } from '../../../ml/text/murmur3.ts'

/** Checkpoints depend on this seed. No other hash of an id uses it, so a sample favours no partition or fold. */
const SEED = 0x510e527f

/** Whether an id is among the `fraction` that are kept. A larger fraction keeps all that a smaller one does. */
export function isSampled(id: string, fraction: number): boolean {
  if (fraction >= 1) return true
  const bytes = Buffer.from(id)
  return murmur3(bytes, 0, bytes.length, SEED) >>> 0 < fraction * 2 ** 32
}
