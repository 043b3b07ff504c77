import { type ErrorCode, messageOf, StreamscoreError } from '../../base/errors.ts'

const FENCED = /^(INVALID_PRODUCER_EPOCH|UNKNOWN_MEMBER_ID|ILLEGAL_GENERATION|REBALANCE_IN_PROGRESS)$/
const TOO_LARGE = /^(MESSAGE_TOO_LARGE|RECORD_LIST_TOO_LARGE)$/
const MISCONFIGURED =
  /^(POLICY_VIOLATION|INCONSISTENT_GROUP_PROTOCOL|INVALID_(TOPIC_EXCEPTION|REPLICATION_FACTOR|CONFIG|PARTITIONS|RECORD|TIMESTAMP|SESSION_TIMEOUT|TRANSACTION_TIMEOUT))$/
const SASL_REFUSED = /^(SASL_AUTHENTICATION_FAILED|UNSUPPORTED_SASL_MECHANISM|ILLEGAL_SASL_STATE)$/
/** OpenSSL's and Node's codes for a certificate that either side rejects. */
const TLS_REFUSED = /CERT|SELF_SIGNED|UNABLE_TO_VERIFY|UNKNOWN_CA|HANDSHAKE_FAILURE|^ERR_OSSL/

/** The name of the Kafka error code behind an error, if there is one. */
export function kafkaType(error: unknown): string | undefined {
  const { type, cause, errors } = (error ?? {}) as { type?: string; cause?: unknown; errors?: unknown[] }
  return type ?? (cause || errors ? kafkaType(cause ?? errors?.[0]) : undefined)
}

/** What a request is for, in case it fails. */
export interface Purpose {
  /** Completes "could not ...". */
  action: string
  /** The ACLs that it takes, such as "Read on topic orders". */
  needs?: readonly string[]
}

/** The setting to change, by the error that it causes. */
const SETTINGS: Record<string, string> = {
  MESSAGE_TOO_LARGE: "Raise the topic's max.message.bytes.",
  RECORD_LIST_TOO_LARGE: "Raise the topic's segment.bytes.",
  INVALID_SESSION_TIMEOUT:
    "--session-timeout must lie between the brokers' group.min.session.timeout.ms and group.max.session.timeout.ms.",
  INVALID_TRANSACTION_TIMEOUT:
    "--transaction-timeout must not exceed the brokers' transaction.max.timeout.ms.",
  INVALID_TIMESTAMP: "See the topic's message.timestamp.before.max.ms and message.timestamp.after.max.ms.",
  INCONSISTENT_GROUP_PROTOCOL:
    'Another application uses this group. Give it its own group.id, or change --prefix.',
  NOT_ENOUGH_REPLICAS: 'The topic has fewer replicas in sync than its min.insync.replicas.',
  UNSTABLE_OFFSET_COMMIT:
    "If this outlasts --transaction-timeout, restart the broker that is the group's coordinator.",
  POLICY_VIOLATION: 'Create the topic yourself, as docs/topics.md describes.',
  UNSUPPORTED_VERSION: 'streamscore needs the protocol of Kafka 2.5 or later, with transactions.',
}

function denial(type: string, { action, needs = [] }: Purpose): string {
  const resource = type.replace('_AUTHORIZATION_FAILED', '').replace('_', ' ').toLowerCase()
  const lacking = needs.filter((right) => new RegExp(` on (the )?${resource}`).test(right))
  const advice = lacking.length > 0 ? ` It needs ${lacking.join(' and ')}.` : ''
  return `Kafka denied permission to ${action} (${type}).${advice} See the ACLs in docs/security.md.`
}

/** Says what failed, whether it may pass, and which right or setting to change. */
export function translate(error: unknown, purpose: Purpose, address: string): StreamscoreError {
  if (error instanceof StreamscoreError) return error
  // kafkajs names the request when a broker has no version of it.
  const { apiName, code } = error as { apiName?: string; code?: string }
  const type = apiName ? 'UNSUPPORTED_VERSION' : (kafkaType(error) ?? '')
  const detail = apiName
    ? `this broker does not offer ${apiName}`
    : messageOf(error).replace(/^Connection error: /, '') || code
  const failure = (kind: ErrorCode, message: string): StreamscoreError =>
    new StreamscoreError(kind, message, { cause: error })

  if (type.endsWith('_AUTHORIZATION_FAILED')) return failure('denied', denial(type, purpose))
  // kafkajs wraps a lost connection in the same class as a refusal, so only the words tell them apart.
  const saslFailed =
    (error as Error).name === 'KafkaJSSASLAuthenticationError' && !/connect|closed/i.test(`${detail}`)
  if (saslFailed || SASL_REFUSED.test(type)) {
    return failure('denied', `Kafka at ${address} refused our SASL authentication: ${detail}`)
  }
  if (TLS_REFUSED.test(String(code))) {
    return failure('denied', `The TLS handshake with Kafka at ${address} failed: ${detail?.trim()}`)
  }
  const advice = SETTINGS[type] ? ` ${SETTINGS[type]}` : ''
  const message = `Could not ${purpose.action} on Kafka at ${address}: ${detail}${type ? ` (${type})` : ''}.${advice}`
  if (FENCED.test(type)) return failure('fenced', message)
  if (TOO_LARGE.test(type)) return failure('too-large', message)
  if (type === 'UNSUPPORTED_VERSION') return failure('unsupported', message)
  return failure(MISCONFIGURED.test(type) ? 'bad-config' : 'unavailable', message)
}
