import { useEffect, useState } from 'preact/hooks'
import type { ListedPrediction, PredictionPage } from '../api/responses.ts'
import { get, request, withQuery } from './api.ts'

const FEED_ROWS = 12
/** Already more than anyone can read. The counts come from the server, so they lose nothing by it. */
const SAMPLE_PER_SECOND = 12
const PAINT_MS = 500
const RETRY_MS = 1000
/** The server speaks every five seconds, even with nothing to say. */
const SILENCE_MS = 15_000
const SAMPLING_SHOWN_MS = 3000

export type Filters = { search: string; prediction: string; disagreeing: string }

export interface Feed {
  /** Newest first. Undefined until the first answer. */
  rows: ListedPrediction[] | undefined
  sampling: boolean
}

/** EventSource cannot send a token, so the stream is read through fetch. Calls back for heartbeats too. */
async function readEvents(
  response: Response,
  onEvent: (name?: string, data?: string) => void,
): Promise<void> {
  const reader = (response.body as ReadableStream<BufferSource>)
    .pipeThrough(new TextDecoderStream())
    .getReader()
  for (let rest = ''; ; ) {
    const { done, value } = await reader.read()
    if (done) return
    const blocks = (rest + value).split('\n\n')
    rest = blocks.pop() ?? ''
    for (const block of blocks) {
      const lines = block.split('\n')
      const field = (name: string): string | undefined =>
        lines.find((line) => line.startsWith(name))?.slice(name.length)
      onEvent(field('event: '), field('data: '))
    }
  }
}

/** Shows the latest page, then streams from exactly where that ends, until the connection does. */
async function connect(filters: Filters, signal: AbortSignal, show: (feed: Feed) => void): Promise<void> {
  const page = await get<PredictionPage>(withQuery('v1/predictions', { ...filters, limit: FEED_ROWS }))
  let rows = page.items
  let heardAt = performance.now()
  let skippedAt = Number.NEGATIVE_INFINITY
  const silent = new AbortController()
  const paint = (): void => {
    if (performance.now() - heardAt > SILENCE_MS) silent.abort()
    if (!signal.aborted) show({ rows, sampling: performance.now() - skippedAt < SAMPLING_SHOWN_MS })
  }
  paint()
  const painter = setInterval(paint, PAINT_MS)
  try {
    const response = await request(
      withQuery('v1/predictions/stream', { ...filters, sample: SAMPLE_PER_SECOND }),
      {
        headers: { 'last-event-id': page.eventId },
        signal: AbortSignal.any([signal, silent.signal]),
      },
    )
    await readEvents(response, (name, data) => {
      heardAt = performance.now()
      if (name) skippedAt = heardAt
      else if (data) rows = [JSON.parse(data), ...rows.slice(0, FEED_ROWS - 1)]
    })
  } finally {
    clearInterval(painter)
  }
}

/** The newest predictions. While `paused` they stand still, though a change of filters still applies. */
export function useFeed({ search, prediction, disagreeing }: Filters, paused: boolean): Feed {
  const [feed, setFeed] = useState<Feed>({ rows: undefined, sampling: false })
  const [shownFor, setShownFor] = useState<string>()
  const filters = { search, prediction, disagreeing }
  const key = JSON.stringify(filters)
  const still = paused && shownFor === key
  useEffect(() => {
    if (still) return undefined
    const stop = new AbortController()
    const show = (next: Feed): void => {
      setFeed(next)
      setShownFor(key)
    }
    const follow = async (): Promise<void> => {
      while (!stop.signal.aborted) {
        // The page's header says when the server is away; here it is enough to try again.
        await connect(filters, stop.signal, show).catch(() => {})
        await new Promise((resume) => setTimeout(resume, RETRY_MS))
      }
    }
    void follow()
    return () => stop.abort()
  }, [key, still])
  return feed
}
