// Touches every page in use of the LMDB file that it is given. See truncation.ts.
import { open } from 'lmdb'

const root = open({ path: process.argv[2], readOnly: true, maxReaders: 512 })
for (const name of [...root.getKeys()]) {
  const entries = root.openDB(String(name), { encoding: 'binary', keyEncoding: 'binary' }).getRange()
  entries.forEach(() => {})
}
