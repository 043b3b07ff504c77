import type { Label } from '../../schemas/dataset/class-table.ts'
import { labelKey } from '../../schemas/dataset/labels.ts'

/** Takes a 32-bit word into a 32-bit hash. */
export function mixed(hash: number, word: number): number {
  const product = Math.imul(hash ^ word, 0x9e3779b1)
  return product ^ (product >>> 15)
}

/** A hash of a row's features, to tell rows apart without keeping their text. */
export function featureDigest(features: Uint32Array, seed: number): number {
  let hash = mixed(seed, features.length)
  for (let i = 0; i < features.length; i++) hash = mixed(hash, features[i])
  return hash
}

/** A class's number, or a hash that is the same for every spelling of a label. */
export function labelDigest(label: Label): number {
  if (typeof label === 'number') return label
  const key = labelKey(label)
  let hash = key.length
  for (let i = 0; i < key.length; i++) hash = mixed(hash, key.charCodeAt(i))
  return hash
}
