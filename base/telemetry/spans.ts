import { type Attributes, type Span, SpanKind, SpanStatusCode, trace } from '@opentelemetry/api'
import { messageOf } from '../errors.ts'

/** Runs `work` in a span of its own, which is free unless traces are exported. */
export async function inSpan<T>(
  name: string,
  kind: 'consumer' | 'internal',
  attributes: Attributes,
  work: (span: Span) => T | Promise<T>,
): Promise<T> {
  const options = { attributes, kind: kind === 'consumer' ? SpanKind.CONSUMER : SpanKind.INTERNAL }
  const span = trace.getTracer('streamscore').startSpan(name, options)
  try {
    return await work(span)
  } catch (error) {
    span.setStatus({ code: SpanStatusCode.ERROR, message: messageOf(error) })
    throw error
  } finally {
    span.end()
  }
}
