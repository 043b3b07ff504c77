// LMDB maps its file and trusts its length, so reading one that was cut short ends the process with a bus error.
import { spawnSync } from 'node:child_process'
import { closeSync, fstatSync, openSync, readSync } from 'node:fs'
import { fileURLToPath } from 'node:url'

/** The first two pages each hold an MDB_meta. These are places in it, on a 64-bit, little-endian machine. */
const META = { magic: 24, pageSize: 48, lastPage: 144, bytes: 152 }
const MAGIC = 0xbeefc0de

function isShorterThanItClaims(path: string): boolean {
  const file = openSync(path, 'r')
  const metaAt = (position: number): Buffer => {
    const meta = Buffer.alloc(META.bytes)
    readSync(file, meta, { position })
    return meta
  }
  try {
    const first = metaAt(0)
    if (first.readUInt32LE(META.magic) !== MAGIC) return false
    const pageSize = first.readUInt32LE(META.pageSize)
    const lastPages = [first, metaAt(pageSize)].map((meta) => Number(meta.readBigUInt64LE(META.lastPage)))
    return fstatSync(file).size < (Math.max(...lastPages) + 1) * pageSize
  } finally {
    closeSync(file)
  }
}

/**
 * A sound file can be short too, when its last pages were freed before they were ever written. So a short one is
 * read through by another process, which can afford the bus error.
 */
export function isCutShort(path: string): boolean {
  if (!isShorterThanItClaims(path)) return false
  const script = fileURLToPath(new URL('./read-through.js', import.meta.url))
  return spawnSync(process.execPath, [script, path], { stdio: 'ignore' }).signal === 'SIGBUS'
}
