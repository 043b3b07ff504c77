import { execFile } from 'node:child_process'
import { appendFileSync } from 'node:fs'
import { join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import type { Broker } from '../../broker/broker.ts'
import { readToEnd } from '../../broker/read.ts'
import type { Topics } from '../../broker/topics.ts'
import { MAIN } from '../rig/role-process.ts'
import { POISON_EVERY } from './feed.ts'

export interface Findings {
  inputs: number
  predictions: number
  deadLetters: number
  versions: number
  active: number
  /** How often each thing that must not happen did. */
  problems: Record<string, number>
}

/** Writes the embedded log's records out as they are stored, for the checker to judge. */
export async function dump(broker: Broker, topics: Topics, folder: string): Promise<string> {
  const path = join(folder, 'dump.jsonl')
  const { inspections, predictions, deadLetters, models } = topics
  for (const topic of [inspections, predictions, deadLetters, models]) {
    for await (const { partition, records } of readToEnd(broker, topic)) {
      const rows = records.map(({ offset, key, value }) => [
        topic,
        partition,
        offset,
        key?.toString('base64'),
        value?.toString('base64'),
      ])
      appendFileSync(path, rows.map((row) => `${JSON.stringify(row)}\n`).join(''))
    }
  }
  return path
}

export async function check(
  python: string,
  settings: { topics: Topics; foreign: boolean; acknowledged: number } & (
    | { brokers: string }
    | { dump: string }
  ),
): Promise<Findings> {
  const script = fileURLToPath(new URL('./check.py', import.meta.url))
  const all = { ...settings, poisonEvery: POISON_EVERY, streamscore: [process.execPath, MAIN] }
  const { stdout } = await promisify(execFile)(python, [script, JSON.stringify(all)], {
    timeout: 20 * 60_000,
  })
  return JSON.parse(stdout)
}
