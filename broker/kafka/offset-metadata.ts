// What we store in the metadata of a committed offset.
import type { Progress } from '../broker.ts'

export type OffsetMetadata = Pick<Progress, 'topicId' | 'note'>

export function encodeMetadata({ topicId, note }: OffsetMetadata): string {
  return JSON.stringify({ format: 1, topicId, note })
}

/** Earlier releases and other clients store nothing, or anything. */
export function decodeMetadata(metadata: string | null | undefined): OffsetMetadata {
  try {
    const { format, topicId, note } = JSON.parse(metadata ?? '')
    return format === 1 ? { topicId, note } : {}
  } catch {
    return {}
  }
}
