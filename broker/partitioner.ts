import type { NewRecord } from './broker.ts'

const M = 0x5bd1e995

/** MurmurHash2 with Kafka's seed, so that a key lands where a Java producer would put it. */
function murmur2(key: Buffer): number {
  const whole = key.length & ~3
  let hash = 0x9747b28c ^ key.length
  for (let i = 0; i < whole; i += 4) {
    const block = Math.imul(key.readInt32LE(i), M)
    hash = Math.imul(hash, M) ^ Math.imul(block ^ (block >>> 24), M)
  }
  if (whole < key.length) hash = Math.imul(hash ^ key.readUIntLE(whole, key.length - whole), M)
  hash = Math.imul(hash ^ (hash >>> 13), M)
  return hash ^ (hash >>> 15)
}

/** Groups records by partition, keeping their order. Those with no key go to partition 0. */
export function byPartition(records: readonly NewRecord[], partitions: number): Map<number, NewRecord[]> {
  const groups = new Map<number, NewRecord[]>()
  for (const record of records) {
    const partition = record.key === null ? 0 : (murmur2(record.key) & 0x7fffffff) % partitions
    const group = groups.get(partition)
    if (group) group.push(record)
    else groups.set(partition, [record])
  }
  return groups
}

/** The partitions that fall to the member at `rank` among `members`. */
export function shareOf(rank: number, members: number, partitions: number): number[] {
  return Array.from({ length: partitions }, (_, partition) => partition).filter((p) => p % members === rank)
}
