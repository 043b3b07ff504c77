import { closeSync, mkdtempSync, openSync, readSync, rmSync, writeFileSync } from 'node:fs'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type { Inspection } from '../../schemas/records.ts'

export interface Dated {
  /** The start of the report's day. */
  time: number
  record: Inspection
}

/**
 * The reports by date, and within a day as they came. They wait in a temporary file, so that memory holds only
 * two numbers for each. Those with no date cannot be placed, and are passed to `onUndated`.
 */
export async function* inDateOrder(
  batches: AsyncIterable<Inspection[]>,
  onUndated: () => void,
): AsyncGenerator<Dated> {
  const folder = mkdtempSync(join(tmpdir(), 'streamscore-backtest-'))
  const file = openSync(join(folder, 'reports'), 'w+')
  try {
    const times: number[] = []
    const starts = [0]
    for await (const batch of batches) {
      const encoded: Buffer[] = []
      for (const record of batch) {
        if (record.date === null) {
          onUndated()
          continue
        }
        const bytes = Buffer.from(JSON.stringify(record))
        encoded.push(bytes)
        starts.push(starts[times.length] + bytes.length)
        times.push(Date.parse(record.date))
      }
      writeFileSync(file, Buffer.concat(encoded))
    }
    for (const row of Uint32Array.from(times.keys()).sort((a, b) => times[a] - times[b] || a - b)) {
      const bytes = Buffer.allocUnsafe(starts[row + 1] - starts[row])
      readSync(file, bytes, 0, bytes.length, starts[row])
      yield { time: times[row], record: JSON.parse(bytes.toString()) }
    }
  } finally {
    closeSync(file)
    rmSync(folder, { recursive: true, force: true })
  }
}
