// Who an outcome is from. It is a header, since the outcome's schema keeps its fingerprint.
import type { RecordHeader } from './provenance.ts'

const HEADER = 'streamscore-origin'

/** A file or a portal is the `source`. An outcome with no origin was sent by some other program. */
export type OutcomeOrigin = 'source' | 'decision'

export function originHeaders(origin: OutcomeOrigin): RecordHeader[] {
  return [{ key: HEADER, value: Buffer.from(origin) }]
}

export function originIn(headers: readonly RecordHeader[] | undefined): OutcomeOrigin | undefined {
  const origin = headers?.find(({ key }) => key === HEADER)?.value?.toString()
  return origin === 'source' || origin === 'decision' ? origin : undefined
}
