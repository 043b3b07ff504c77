import type { ServerResponse } from 'node:http'
import { StreamscoreError } from '../base/errors.ts'
import type { Prediction } from '../schemas/records.ts'
import { type Cursor, formatCursor, type Tail } from './view/tail.ts'

const MOST_CLIENTS = 256
/** Arrivals are gathered for this long, so that the cost of a write is shared among them. */
const GATHER_MS = 25
/** Predictions for one client in one turn of the event loop. It is also the most that waits in its buffer. */
const CHUNK = 500
/** Keeps proxies from closing a quiet stream, and lets a client tell quiet from gone. */
const HEARTBEAT_MS = 5000
const STALL_MS = 10_000

export interface Subscription {
  cursor: Cursor
  /** The client's Last-Event-ID named no place in this topic. */
  unknownId: boolean
  wanted(prediction: Prediction): boolean
  /** The most predictions to send each second. */
  sample: number | undefined
}

interface Client extends Subscription {
  response: ServerResponse
  /** How many it may be sent now, if it samples, and when that was worked out. */
  allowance: number
  allowedAt: number
  /** Runs while its socket is full. */
  stall: NodeJS.Timeout | undefined
}

function notice(event: 'gap' | 'skipped', data: object): string {
  return `event: ${event}\ndata: ${JSON.stringify(data)}\n\n`
}

/**
 * Server-sent events. A client is only a cursor into the shared tail, and is written to when its socket has room,
 * so a slow one has no queue and holds nobody up. An event's id is that cursor.
 */
export class PredictionStream {
  readonly #tail: Tail<Prediction>
  readonly #listed: (prediction: Prediction) => object
  readonly #stallMs: number
  readonly #clients = new Set<Client>()
  #gathering: NodeJS.Timeout | undefined

  constructor(
    tail: Tail<Prediction>,
    listed: (prediction: Prediction) => object,
    stallMs: number = STALL_MS,
  ) {
    this.#tail = tail
    this.#listed = listed
    this.#stallMs = stallMs
  }

  checkRoom(): void {
    if (this.#clients.size < MOST_CLIENTS) return
    throw new StreamscoreError('unavailable', `The stream has ${MOST_CLIENTS} clients, which is the limit.`)
  }

  /** Takes over a response whose headers are written. */
  add(response: ServerResponse, subscription: Subscription): void {
    if (response.destroyed) return
    const allowance = subscription.sample ?? 0
    const client: Client = {
      ...subscription,
      response,
      allowance,
      allowedAt: performance.now(),
      stall: undefined,
    }
    const heartbeat = setInterval(
      () => this.#send(client, `: alive\nid: ${formatCursor(client.cursor)}\n\n`),
      HEARTBEAT_MS,
    )
    this.#clients.add(client)
    response.on('close', () => {
      this.#clients.delete(client)
      clearInterval(heartbeat)
      clearTimeout(client.stall)
    })
    response.on('drain', () => {
      clearTimeout(client.stall)
      client.stall = undefined
      // A socket that keeps up drains within the same turn, which would never let the scorer in.
      setImmediate(() => this.#pump(client))
    })
    // An id with no data raises no event, but lets a client resume that has not been sent one yet.
    const opening = `retry: 1000\nid: ${formatCursor(client.cursor)}\n\n`
    this.#send(
      client,
      opening + (client.unknownId ? notice('gap', { reason: 'unknown-id', offsets: null }) : ''),
    )
    this.#pump(client)
  }

  /** The tail has grown. */
  readonly wake = (): void => {
    if (this.#clients.size === 0) return
    this.#gathering ??= setTimeout(() => {
      this.#gathering = undefined
      for (const client of this.#clients) this.#pump(client)
    }, GATHER_MS)
  }

  close(): void {
    clearTimeout(this.#gathering)
    for (const { response, stall } of this.#clients) {
      if (stall) response.destroy()
      else response.end()
    }
    this.#clients.clear()
  }

  #pump(client: Client): void {
    if (!this.#clients.has(client)) return
    const offsets = this.#tail.missing(client.cursor)
    if (client.stall) {
      if (offsets > 0) client.response.destroy()
      return
    }
    client.cursor = this.#tail.clamp(client.cursor)
    const { cursor, sample, wanted } = client
    const limit = sample === undefined ? CHUNK : Number.POSITIVE_INFINITY
    const due = this.#tail.after(cursor, limit)
    let skip =
      sample === undefined ? 0 : ration(client, sample, due.filter(({ value }) => wanted(value)).length)

    let text = offsets > 0 ? notice('gap', { reason: 'expired', offsets }) : ''
    if (skip > 0) text += notice('skipped', { predictions: skip })
    for (const { partition, offset, value } of due) {
      cursor[partition] = offset + 1
      if (!wanted(value) || skip-- > 0) continue
      const data = JSON.stringify(this.#listed(value))
      text += `id: ${formatCursor(cursor)}\ndata: ${data}\n\n`
    }
    // Offsets that hold no prediction, such as transaction markers, must not look like a gap later.
    if (due.length < limit) client.cursor = this.#tail.end.map((next, i) => Math.max(next, cursor[i]))
    if (text !== '') this.#send(client, text)
    if (due.length === limit && !client.stall) setImmediate(() => this.#pump(client))
  }

  #send(client: Client, text: string): void {
    if (client.stall || !this.#clients.has(client) || client.response.write(text)) return
    client.stall = setTimeout(() => client.response.destroy(), this.#stallMs)
  }
}

/** Spends a sampling client's allowance on the newest of `due` predictions, and gives how many to skip. */
function ration(client: Client, perSecond: number, due: number): number {
  const now = performance.now()
  const allowance = Math.min(perSecond, client.allowance + ((now - client.allowedAt) / 1000) * perSecond)
  const sent = Math.min(due, Math.floor(allowance))
  client.allowance = allowance - sent
  client.allowedAt = now
  return due - sent
}
