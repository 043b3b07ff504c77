/** When and where a record was written. */
export interface Stamp {
  timestamp: number
  partition: number
  offset: number
}

/** Of two records with one id, the later by this order wins. It depends on nothing but the records. */
export function compareStamps(a: Stamp, b: Stamp): number {
  return a.timestamp - b.timestamp || a.partition - b.partition || a.offset - b.offset
}
