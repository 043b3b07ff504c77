// A checkpoint names every record that the window holds. Reading just those again gives back the very same window.
import { deflateSync, inflateSync } from 'node:zlib'
import type { Position } from '../../../broker/broker.ts'
import { placeKey } from '../../../broker/read.ts'
import { digestOf, type Origin, type Rank } from './entry.ts'
import type { Window } from './window.ts'

/** Version 1 gave only the lowest offsets needed, which could bring a withdrawn label back. It is passed over. */
const VERSION = 2
/** It must fit in one message. */
const MOST_BYTES = 700_000

export interface Checkpoint {
  version: number
  /** Where reading goes on in each partition, and the records before that which are held. */
  partitions: (Position & { held: string })[]
  watermark: Rank | null
  reserve: number
  /** To tell whether the topics still hold what they did. */
  digest: number
  records: number
}

/** A record that is held. An early one is an outcome that has not met its report. */
export interface Held {
  offset: number
  early: boolean
}

/** Rising numbers, as the gaps between them, which are small and compress well. */
function packed(numbers: readonly number[]): string {
  const gaps = Array.from(Float64Array.from(numbers).sort())
  for (let i = gaps.length - 1; i > 0; i--) gaps[i] -= gaps[i - 1]
  return deflateSync(JSON.stringify(gaps), { level: 3 }).toString('base64')
}

/** In the order of their offsets. */
export function heldIn({ held }: Checkpoint['partitions'][number]): Held[] {
  const gaps: number[] = JSON.parse(inflateSync(Buffer.from(held, 'base64')).toString())
  let number = 0
  return gaps.map((gap) => {
    number += gap
    return { offset: Math.floor(number / 2), early: number % 2 === 1 }
  })
}

/** Nothing if it would be too large, in which case a restart reads the topics from their beginning. */
export function checkpointOf(window: Window, positions: readonly Position[]): Checkpoint | undefined {
  const byTopic = new Map<string, number[][]>(positions.map(({ topic }) => [topic, []]))
  let records = 0
  const note = ({ topic, partition, offset }: Origin, early: boolean): void => {
    const partitions = byTopic.get(topic) as number[][]
    partitions[partition] ??= []
    partitions[partition].push(2 * offset + Number(early))
    records++
  }
  for (const report of window.reports()) note(report, false)
  for (const outcome of window.outcomes()) note(outcome, !outcome.joined)
  const partitions = positions.map((position) => ({
    ...position,
    held: packed(byTopic.get(position.topic)?.[position.partition] ?? []),
  }))
  if (partitions.reduce((sum, each) => sum + placeKey(each).length + each.held.length + 64, 0) > MOST_BYTES)
    return undefined
  const { watermark, limits } = window
  const digest = digestOf(window.withReserve(), 'recorded')
  return { version: VERSION, partitions, watermark, reserve: limits.reserve, digest, records }
}

export function isReadable(checkpoint: unknown): checkpoint is Checkpoint {
  return (checkpoint as Checkpoint | undefined)?.version === VERSION
}

/** Whether `window` is the one that the checkpoint was made of. */
export function matches(window: Window, { digest, records }: Checkpoint): boolean {
  return (
    [...window.reports(), ...window.outcomes()].length === records &&
    digestOf(window.withReserve(), 'recorded') === digest
  )
}
