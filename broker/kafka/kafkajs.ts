// The one file that reaches inside kafkajs, which is pinned to an exact version for that reason.
//
// We use its connections, TLS, SASL and request codecs. Its producer and consumer are left out: they lose or double
// records, deliver aborted ones and have no background heartbeat (docs/architecture.md).
import { createRequire } from 'node:module'
import type { Socket } from 'node:net'
import type { SASLOptions } from 'kafkajs'

const require = createRequire(import.meta.url)
const inside = (path: string) => require(`kafkajs/src/${path}`)

interface Api {
  apiKey: number
  apiVersion: number
  apiName: string
}

/** A request and its response, in the form that a kafkajs connection takes, or with a large body as its `parts`. */
export interface Exchange<Response> {
  request: Api & ({ encode(): Promise<unknown> } | { parts: readonly Buffer[] })
  response: { decode(payload: Buffer): Promise<Response>; parse(response: Response): Promise<Response> }
}

export interface Address {
  host: string
  port: number
}

export interface TopicMetadata {
  topic: string
  topicId?: string | undefined
  topicErrorCode: number
  partitionMetadata: { partitionId: number; leader: number; replicas: number[]; isr: number[] }[]
}

export interface Metadata {
  brokers: (Address & { nodeId: number })[]
  controllerId: number
  topicMetadata: TopicMetadata[]
}

export interface ProducerIdentity {
  producerId: string
  producerEpoch: number
}

export interface GroupMember {
  memberId: string
  memberMetadata: Buffer
  clientId?: string
  clientHost?: string
}

export type InTransaction = ProducerIdentity & { transactionalId: string }
type InGroup = { groupId: string; memberId: string }
type ByTopic<T> = { topic: string; partitions: T[] }[]
type Offsets = ByTopic<{ partition: number; offset: string; metadata?: string | null }>

/** The requests of kafkajs's Broker class that we send. Each throws on an error code. */
export interface Requests {
  findGroupCoordinator(request: {
    groupId: string
    coordinatorType: 0 | 1
  }): Promise<{ coordinator: Address & { nodeId: number } }>
  listOffsets(request: {
    isolationLevel: 0 | 1
    topics: ByTopic<{ partition: number; timestamp: number }>
  }): Promise<{ responses: Offsets }>
  offsetFetch(request: {
    groupId: string
    topics: ByTopic<{ partition: number }>
  }): Promise<{ responses: Offsets }>
  describeConfigs(request: {
    resources: { type: number; name: string; configNames: string[] }[]
  }): Promise<{ resources: { configEntries: { configName: string; configValue: string }[] }[] }>
  describeGroups(request: { groupIds: string[] }): Promise<{ groups: { members: GroupMember[] }[] }>
  syncGroup(
    request: InGroup & {
      generationId: number
      groupAssignment: { memberId: string; memberAssignment: Buffer }[]
    },
  ): Promise<{ memberAssignment: Buffer }>
  heartbeat(request: InGroup & { groupGenerationId: number }): Promise<unknown>
  leaveGroup(request: InGroup): Promise<unknown>
  initProducerId(request: {
    transactionalId: string | null
    transactionTimeout: number
  }): Promise<ProducerIdentity>
  addOffsetsToTxn(request: InTransaction & { groupId: string }): Promise<unknown>
  endTxn(request: InTransaction & { transactionResult: boolean }): Promise<unknown>
}

export interface Session extends Requests {
  connect(): Promise<void>
  supports(apiKey: number, version: number): boolean
  send<Response>(exchange: Exchange<Response>): Promise<Response>
}

interface Encoder {
  readonly buffer: Buffer
  writeInt8(value: number): Encoder
  writeInt16(value: number): Encoder
  writeUVarInt(value: number): Encoder
  writeUVarIntString(value: string): Encoder
  writeInt32(value: number): Encoder
  writeInt64(value: number): Encoder
  writeBuffer(value: Buffer): Encoder
  writeString(value: string | null): Encoder
}

export const Encoder: new (capacity: number) => Encoder = inside('protocol/encoder')
export const errorFromCode: (code: number) => Error = inside('protocol/error').createErrorFromCode
export const { MemberAssignment, MemberMetadata }: typeof import('kafkajs').AssignerProtocol =
  inside('consumer/assignerProtocol')

const { requests } = inside('protocol/requests')

/** One version of a request, for when we read or check its response ourselves. */
export function exchangeOf<Response>(api: string, version: number, fields: object): Exchange<Response> {
  return requests[api].protocol({ version })(fields)
}

const Broker = inside('broker')
const ConnectionPool = inside('network/connectionPool')
const RequestQueue = inside('network/requestQueue')

// The only patch. Unpatched, every connection re-arms a 1 ms timer for ever (tulios/kafkajs#1556).
const scheduleCheck: () => void = RequestQueue.prototype.scheduleCheckPendingRequests
RequestQueue.prototype.scheduleCheckPendingRequests = function (this: { pending: unknown[] }): void {
  if (this.pending.length > 0) scheduleCheck.call(this)
}

export const CLIENT_ID = 'streamscore'

const ignore = (): void => {}
/** Its errors reach us as exceptions, and its debug log would include SASL exchanges. */
const silence = {
  debug: ignore,
  info: ignore,
  warn: ignore,
  error: ignore,
  namespace: (): unknown => silence,
}

/** What we use of kafkajs's Connection class. */
interface Connection {
  socket: Socket
  requestQueue: {
    push(request: { entry: object; expectResponse: true; sendRequest(): void }): void
    maybeThrottle(ms: unknown): void
  }
  authenticate(): Promise<void>
  failIfNotConnected(): void
  nextCorrelationId(): number
}

/** As the connection's own `send`, which would copy the body three times, each into a larger buffer than it needs. */
async function sendParts<Response>(
  connection: Connection,
  { parts, ...api }: Api & { parts: readonly Buffer[] },
  response: Exchange<Response>['response'],
): Promise<Response> {
  await connection.authenticate()
  connection.failIfNotConnected()
  const { socket, requestQueue } = connection
  const correlationId = connection.nextCorrelationId()
  const { buffer: header } = new Encoder(64)
    .writeInt32(0)
    .writeInt16(api.apiKey)
    .writeInt16(api.apiVersion)
    .writeInt32(correlationId)
    .writeString(CLIENT_ID)
  header.writeInt32BE(parts.reduce((size, { length }) => size + length, header.length - 4))
  const sendRequest = (): void => {
    socket.cork()
    for (const part of [header, ...parts]) socket.write(part)
    socket.uncork()
  }
  const { payload } = await new Promise<{ payload: Buffer }>((resolve, reject) =>
    requestQueue.push({
      entry: { ...api, correlationId, resolve, reject },
      expectResponse: true,
      sendRequest,
    }),
  )
  const decoded = await response.decode(payload)
  requestQueue.maybeThrottle((decoded as { clientSideThrottleTime?: number }).clientSideThrottleTime)
  return response.parse(decoded)
}

/**
 * A session over one socket. The caller times requests out, by destroying the socket. When a broker asks for a
 * pause, kafkajs holds further requests back, and `onThrottle` hears for how long.
 */
export function createSession(
  address: Address,
  sasl: SASLOptions | undefined,
  openSocket: (onConnect: () => void, onFrame: (frame: Buffer) => void) => Socket,
  onThrottle: (ms: number) => void,
): Session {
  const connectionPool = new ConnectionPool({
    ...address,
    sasl,
    clientId: CLIENT_ID,
    logger: silence,
    connectionTimeout: 60_000,
    enforceRequestTimeout: false,
    socketFactory: ({ onConnect }: { onConnect: () => void }) => openSocket(onConnect, onFrame),
  })
  const [connection] = connectionPool.pool
  const onFrame = (frame: Buffer): void => {
    // It keeps an empty remainder of the last response, and would copy this one to join the two.
    connection.chunks = []
    connection.processData(frame)
  }
  const { requestQueue } = connection
  requestQueue.maybeThrottle = (ms: number | null | undefined): void => {
    RequestQueue.prototype.maybeThrottle.call(requestQueue, ms)
    if (ms) onThrottle(ms)
  }
  const broker = new Broker({ connectionPool, logger: silence, allowAutoTopicCreation: false })
  const supports = (apiKey: number, version: number): boolean => {
    const { minVersion, maxVersion } = broker.versions[apiKey] ?? {}
    return minVersion <= version && version <= maxVersion
  }
  const send = async <Response>(exchange: Exchange<Response>): Promise<Response> => {
    const { request, response } = exchange
    const { apiKey, apiName, apiVersion } = request
    // A broker answers a version that it does not know by closing the connection.
    if (!broker.versions || supports(apiKey, apiVersion))
      return 'parts' in request ? sendParts(connection, request, response) : connection.send(exchange)
    const { minVersion, maxVersion } = broker.versions[apiKey] ?? {}
    const offered = maxVersion === undefined ? 'none' : `versions ${minVersion} to ${maxVersion}`
    const message = `it takes ${apiName} version ${apiVersion}, and this broker offers ${offered}`
    throw Object.assign(new Error(message), { type: 'UNSUPPORTED_VERSION' })
  }
  // The pool would reconnect by itself, and read the new stream on top of half a response from the old one.
  connectionPool.send = send
  return Object.assign(broker, { send, supports })
}
