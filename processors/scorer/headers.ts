// Which of a report's headers go on to its prediction or its dead letter.
import type { Header } from '../../broker/broker.ts'
import { PROVENANCE_HEADER } from '../../schemas/codec/provenance.ts'

/** The W3C's limit for `tracestate`; a `traceparent` has 55. */
const TRACE_BYTES = 512
const DECODING_BYTES = 16 << 10
const TRACE = ['traceparent', 'tracestate']
const DECODING = [PROVENANCE_HEADER, '__value_schema_id', '__key_schema_id', 'ce_id']

/** Copies, so that waiting output does not keep a whole fetch alive. */
function copies(headers: readonly Header[], keys: readonly string[], mostBytes: number): Header[] {
  return keys.flatMap((key) => {
    const value = headers.findLast((header) => header.key === key)?.value
    return value && value.length <= mostBytes ? [{ key, value: Buffer.from(value) }] : []
  })
}

export function predictionHeaders(headers: readonly Header[]): Header[] {
  return copies(headers, TRACE, TRACE_BYTES)
}

/** A replay needs the headers that say how to read the record. */
export function deadLetterHeaders(headers: readonly Header[]): Header[] {
  return [...predictionHeaders(headers), ...copies(headers, DECODING, DECODING_BYTES)]
}
