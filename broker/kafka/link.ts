import { connect, isIP, type Socket } from 'node:net'
import { type ConnectionOptions, connect as connectTls } from 'node:tls'
import type { SASLOptions } from 'kafkajs'
import { BufferPool } from '../../base/buffer-pool.ts'
import { type Purpose, translate } from './errors.ts'
import { frameReader } from './frames.ts'
import { type Address, createSession, type Session } from './kafkajs.ts'

export interface Security {
  tls?: ConnectionOptions
  sasl?: SASLOptions
}

const CONNECT_TIMEOUT_MS = 4000
/** Longer than the time that we give a broker to replicate a write, so that its own answer comes first. */
const REQUEST_TIMEOUT_MS = 10_000

/** One connection. Once broken it stays broken, so no request is ever sent twice behind our back. */
class Link {
  readonly #session: Session
  readonly #connected: Promise<void>
  #socket: Socket | undefined
  #closed = false
  #throttledUntil = Number.NEGATIVE_INFINITY

  constructor(
    address: Address,
    { tls, sasl }: Security,
    frames: BufferPool,
    onThrottle: (ms: number) => void,
  ) {
    const openSocket = (onConnect: () => void, onFrame: (frame: Buffer) => void): Socket => {
      const servername = isIP(address.host) ? undefined : address.host
      const onread = frameReader(frames, onFrame, () => this.close('its answer is not in the Kafka protocol'))
      const options = { ...address, onread }
      this.#socket = tls
        ? connectTls({ ...options, servername, ...tls }, onConnect)
        : connect(options, onConnect)
      return this.#socket.setNoDelay(true).setKeepAlive(true, 30_000)
    }
    this.#session = createSession(address, sasl, openSocket, (ms) => {
      this.#throttledUntil = Math.max(this.#throttledUntil, performance.now() + ms)
      onThrottle(ms)
    })
    this.#connected = this.#limited(CONNECT_TIMEOUT_MS, this.#session.connect())
    this.#connected.catch(() => this.close())
  }

  get broken(): boolean {
    return this.#closed || this.#socket?.readable === false
  }

  async call<T>(request: (session: Session) => Promise<T>, timeoutMs: number): Promise<T> {
    await this.#connected
    return this.#limited(timeoutMs, request(this.#session))
  }

  close(reason = 'the connection was closed'): void {
    this.#closed = true
    this.#socket?.destroy(new Error(reason))
  }

  /** The time-out runs from the end of any pause that the broker has asked for. */
  #limited<T>(timeoutMs: number, work: Promise<T>): Promise<T> {
    return new Promise((resolve, reject) => {
      let giveUp: NodeJS.Immediate | undefined
      const expire = (): void => {
        const leftMs = this.#throttledUntil + timeoutMs - performance.now()
        if (leftMs > 0) {
          timer = setTimeout(expire, leftMs)
          return
        }
        const reason = `no answer within ${timeoutMs / 1000} s`
        reject(new Error(reason))
        this.close(reason)
      }
      // If it was this process that stood still, the answer is in the socket. That is read before an immediate.
      let timer = setTimeout(() => {
        giveUp = setImmediate(expire)
      }, timeoutMs)
      work.then(resolve, reject).finally(() => {
        clearTimeout(timer)
        clearImmediate(giveUp)
      })
    })
  }
}

/**
 * A connection to each broker, opened on demand. A broker answers a connection's requests one at a time, so
 * whatever waits on the broker (a fetch, a rebalance, a write under a quota) has a set of its own.
 */
export class Links {
  readonly frames: BufferPool = new BufferPool()
  readonly #security: Security
  readonly #onThrottle: (ms: number) => void
  readonly #links = new Map<string, Link>()

  constructor(security: Security, onThrottle: (ms: number) => void = () => {}) {
    this.#security = security
    this.#onThrottle = onThrottle
  }

  async call<T>(
    { host, port }: Address,
    purpose: Purpose,
    request: (session: Session) => Promise<T>,
    timeoutMs: number = REQUEST_TIMEOUT_MS,
  ): Promise<T> {
    const name = `${host}:${port}`
    let link = this.#links.get(name)
    if (link === undefined || link.broken) {
      link?.close()
      link = new Link({ host, port }, this.#security, this.frames, this.#onThrottle)
      this.#links.set(name, link)
    }
    try {
      return await link.call(request, timeoutMs)
    } catch (error) {
      throw translate(error, purpose, name)
    }
  }

  close(): void {
    for (const link of this.#links.values()) link.close()
    this.#links.clear()
  }
}
