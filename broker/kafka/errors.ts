import { type ErrorCode, messageOf, StreamscoreError } from '../../base/errors.ts'

const FENCED = /^(INVALID_PRODUCER_EPOCH|UNKNOWN_MEMBER_ID|ILLEGAL_GENERATION|REBALANCE_IN_PROGRESS)$/
const TOO_LARGE = /^(MESSAGE_TOO_LARGE|RECORD_LIST_TOO_LARGE)$/
const MISCONFIGURED =
  /^(POLICY_VIOLATION|INCONSISTENT_GROUP_PROTOCOL|INVALID_(TOPIC_EXCEPTION|CONFIG|PARTITIONS|RECORD|TIMESTAMP|SESSION_TIMEOUT|TRANSACTION_TIMEOUT))$/
const SASL_REFUSED = /^(SASL_AUTHENTICATION_FAILED|UNSUPPORTED_SASL_MECHANISM|ILLEGAL_SASL_STATE)$/
/** OpenSSL's and Node's codes for a certificate that either side rejects. */
const TLS_REFUSED = /CERT|SELF_SIGNED|UNABLE_TO_VERIFY|UNKNOWN_CA|HANDSHAKE_FAILURE|^ERR_OSSL/

/** The name of the Kafka error code behind an error, if there is one. */
export function kafkaType(error: unknown): string | undefined {
  const { type, cause, errors } = (error ?? {}) as { type?: string; cause?: unknown; errors?: unknown[] }
  return type ?? (cause || errors ? kafkaType(cause ?? errors?.[0]) : undefined)
}

/** Says what failed and whether it may pass. `action` completes "could not ...". */
export function translate(error: unknown, action: string, address: string): StreamscoreError {
  if (error instanceof StreamscoreError) return error
  const type = kafkaType(error) ?? ''
  const detail = messageOf(error).replace(/^Connection error: /, '') || (error as { code?: string }).code
  const failure = (code: ErrorCode, message: string): StreamscoreError =>
    new StreamscoreError(code, message, { cause: error })

  if (type.endsWith('_AUTHORIZATION_FAILED')) {
    return failure(
      'denied',
      `Kafka denied permission to ${action} (${type}). See the ACLs in docs/security.md.`,
    )
  }
  // kafkajs wraps a lost connection in the same class as a refusal, so only the words tell them apart.
  const saslFailed =
    (error as Error).name === 'KafkaJSSASLAuthenticationError' && !/connect|closed/i.test(`${detail}`)
  if (saslFailed || SASL_REFUSED.test(type)) {
    return failure('denied', `Kafka at ${address} refused our SASL authentication: ${detail}`)
  }
  if (TLS_REFUSED.test(String((error as { code?: unknown }).code))) {
    return failure('denied', `The TLS handshake with Kafka at ${address} failed: ${detail?.trim()}`)
  }
  const message = `Could not ${action} on Kafka at ${address}: ${detail}${type ? ` (${type})` : ''}.`
  if (FENCED.test(type)) return failure('fenced', message)
  if (TOO_LARGE.test(type)) return failure('too-large', message)
  if (type === 'UNSUPPORTED_VERSION') return failure('unsupported', message)
  return failure(MISCONFIGURED.test(type) ? 'bad-config' : 'unavailable', message)
}
