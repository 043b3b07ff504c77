import type { Provenance } from '../dataset/mapping.ts'

export const PROVENANCE_HEADER = 'streamscore-mapping'
const VERSION = '1'

export interface RecordHeader {
  key: string
  value: Buffer | null
}

/** The header is its version, the mapping's digest and then the text's column or template, with spaces between. */
export function provenanceHeaders(provenance: Provenance | undefined): RecordHeader[] | undefined {
  if (!provenance) return undefined
  const { digest, text = '' } = provenance
  return [{ key: PROVENANCE_HEADER, value: Buffer.from(`${VERSION} ${digest} ${text}`) }]
}

export function provenanceIn(headers: readonly RecordHeader[] | undefined): Provenance | undefined {
  const value = headers?.find(({ key }) => key === PROVENANCE_HEADER)?.value
  const [, version, digest, text] = (value && /^(\d+) (\S+) (.*)$/s.exec(value.toString())) || []
  return version === VERSION ? { digest, text: text || undefined } : undefined
}
