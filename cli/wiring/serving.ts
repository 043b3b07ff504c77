// What `serve` and `run` share.
import { StreamscoreError } from '../../base/errors.ts'
import type { Encoders } from '../../schemas/codec/encoders.ts'
import { isLoopback } from '../../server/loopback.ts'
import type { Server } from '../../server/server.ts'
import { isToken, parseUsers, type User } from '../../server/users.ts'
import { defaulted, integer, optional, text, type Values } from '../options/option.ts'
import { readSecretFile, secretOf } from '../options/secret.ts'
import type { Service, ServiceOptions } from './service.ts'

/** Spread after `serviceOptions`, whose `port` it replaces. */
export const serveOptions = {
  port: defaulted('N', 'the port of the dashboard and the API; 0 takes any', integer(0, 65_535), '8787'),
  token: optional('SECRET', 'what clients must send; needed on any address but loopback', text),
  tokenFile: optional('FILE', 'a file with that token; or set STREAMSCORE_TOKEN', text),
  usersFile: optional('FILE', 'a YAML list that gives each person a name, a role and a token', text),
  history: defaulted('N', 'how many offsets of each topic to keep in view', integer(1, 1_000_000), '60000'),
}

export type ServeOptions = Values<typeof serveOptions> & Pick<ServiceOptions, 'host'>

function tokenOf({ host, token, tokenFile, usersFile }: ServeOptions): string | undefined {
  const secret = tokenFile === undefined ? token : secretOf(tokenFile, 'STREAMSCORE_TOKEN')
  if (secret === undefined && usersFile === undefined && !isLoopback(host)) {
    const advice = 'Give --token, --token-file or STREAMSCORE_TOKEN, or --users-file.'
    throw new StreamscoreError('usage', `Other machines can reach ${host}, so it needs a token. ${advice}`)
  }
  if (secret !== undefined && !isToken(secret)) {
    const place = tokenFile === undefined ? 'The token' : `The token in ${tokenFile}`
    throw new StreamscoreError('usage', `${place} must be one word of printable ASCII, to fit in a header.`)
  }
  return secret
}

async function usersOf({ usersFile }: ServeOptions): Promise<User[] | undefined> {
  return usersFile === undefined ? undefined : parseUsers(readSecretFile(usersFile), usersFile)
}

/** Refuses, before anything starts, to be open to other machines without a token. */
export function checkServeOptions(options: ServeOptions): void {
  tokenOf(options)
}

/** Listens at once. With `anyPortWillDo`, a port that is taken gives way to a free one. */
export async function openServer(
  service: Service,
  options: ServeOptions,
  { synthetic, anyPortWillDo }: { synthetic: boolean; anyPortWillDo: boolean },
): Promise<Server> {
  const { listen } = await import('../../server/server.ts')
  const { store, operations, topics } = service
  const createEncoders = (): Promise<Encoders> =>
    topics.named.has(topics.inspections)
      ? service.createEncoders('outcome')
      : service.createEncoders('inspection', 'outcome')
  const { host, port, history } = options
  const context = service.role('serve')
  const server = await listen(
    { context, store, operations, createEncoders },
    { host, port, anyPortWillDo, token: tokenOf(options), users: await usersOf(options), history, synthetic },
  )
  context.log.info({ url: server.url }, `The dashboard is at ${server.url}`)
  return server
}
