import { createSecureContext } from 'node:tls'
import { messageOf, StreamscoreError } from '../../base/errors.ts'
import type { Security } from '../../broker/kafka/link.ts'
import { oneOf, optional, text, toggle, type Values } from './option.ts'
import { readSecretFile, secretOf } from './secret.ts'

/** There is no flag for a password, because other users of a machine can read its command lines. */
export const securityOptions = {
  tls: toggle('connect to Kafka with TLS; any other --tls option implies it'),
  tlsCa: optional('FILE', "trust this PEM certificate authority instead of the system's", text),
  tlsCert: optional('FILE', 'our PEM certificate, for mutual TLS', text),
  tlsKey: optional('FILE', 'its PEM key; a passphrase comes from STREAMSCORE_TLS_PASSPHRASE', text),
  saslMechanism: optional('NAME', 'plain, scram-sha-256 or scram-sha-512', (given) =>
    oneOf('plain', 'scram-sha-256', 'scram-sha-512')(given.toLowerCase()),
  ),
  saslUsername: optional('NAME', 'the user to sign in as', text),
  saslPasswordFile: optional('FILE', 'a file with the password; or set STREAMSCORE_SASL_PASSWORD', text),
}

type Options = Values<typeof securityOptions>

function tlsOf({ tls, tlsCa, tlsCert, tlsKey }: Options): Security['tls'] {
  if (!tls && !tlsCa && !tlsCert && !tlsKey) return undefined
  if (!tlsCert !== !tlsKey) throw new StreamscoreError('usage', '--tls-cert and --tls-key go together.')
  const [ca, cert, key] = [tlsCa, tlsCert, tlsKey].map((path) => path && readSecretFile(path))
  try {
    return {
      secureContext: createSecureContext({
        ca,
        cert,
        key,
        passphrase: process.env.STREAMSCORE_TLS_PASSPHRASE,
      }),
    }
  } catch (cause) {
    throw new StreamscoreError('bad-config', `Cannot use ${tlsCert} with ${tlsKey}: ${messageOf(cause)}.`, {
      cause,
    })
  }
}

function saslOf({
  saslMechanism: mechanism,
  saslUsername: username,
  saslPasswordFile,
}: Options): Security['sasl'] {
  if (!mechanism && !username) return undefined
  const password = secretOf(saslPasswordFile, 'STREAMSCORE_SASL_PASSWORD')
  if (mechanism && username && password) return { mechanism, username, password } as Security['sasl']
  const needs = '--sasl-mechanism, --sasl-username, and --sasl-password-file or STREAMSCORE_SASL_PASSWORD'
  throw new StreamscoreError('usage', `SASL needs all of ${needs}.`)
}

export function securityOf(options: Options): Security {
  return { tls: tlsOf(options), sasl: saslOf(options) }
}
