import type { OutgoingHttpHeaders } from 'node:http'
import type { FastifyInstance } from 'fastify'
import { z } from 'zod'
import type { LabelOf } from '../../processors/monitor/judgement.ts'
import type { Prediction } from '../../schemas/records.ts'
import { CURSOR_PATTERN, type Cursor, formatCursor, parseCursor } from '../view/tail.ts'
import { limit, matcher, predictionFilters, tailCursor, wholeNumber } from './requests.ts'
import { deadLetterPage, predictionPage } from './responses.ts'
import { type Backend, route } from './route.ts'

const filters = predictionFilters.extend({
  disagreeing: z
    .stringbool()
    .optional()
    .describe("`true` for only those that differ from the report's own result"),
})

function filterOf(query: z.infer<typeof filters>, labelOf: LabelOf): (prediction: Prediction) => boolean {
  const matches = matcher(query)
  const disagrees = ({ results, prediction }: Prediction): boolean =>
    (labelOf(results) ?? prediction) !== prediction
  return (each) => (!query.disagreeing || disagrees(each)) && matches(each)
}

/** The place that an event's id names, unless it is none in this topic. */
async function placeOf(id: string, { view, context, fromBroker }: Backend): Promise<Cursor | undefined> {
  if (!CURSOR_PATTERN.test(id)) return undefined
  const cursor = parseCursor(id)
  const within = (ends: Cursor): boolean => cursor.every((offset, partition) => offset <= ends[partition])
  if (within(view.predictions.end)) return cursor
  // Another replica may be a little ahead of us, but none can be ahead of the topic.
  const ranges = await fromBroker(context.broker.ranges(context.topics.predictions))
  return within(ranges.map(({ end }) => end)) ? cursor : undefined
}

export function predictionRoutes(app: FastifyInstance, backend: Backend): void {
  const { view, stream, loaded } = backend

  route(app, {
    method: 'GET',
    url: '/v1/predictions',
    operationId: 'listPredictions',
    summary: 'Recent predictions, newest first',
    query: filters.extend({ limit, cursor: tailCursor }),
    answer: predictionPage,
    async handle({ query }) {
      await loaded()
      const { end } = view.predictions
      const { items, next } = view.predictions.page(
        query.cursor ?? end,
        query.limit,
        filterOf(query, view.labelOf),
      )
      return {
        items: items.map(view.listed),
        next: next && formatCursor(next),
        eventId: formatCursor(end),
      }
    },
  })

  route(app, {
    method: 'GET',
    url: '/v1/predictions/stream',
    operationId: 'streamPredictions',
    summary: 'Predictions as they are made, as server-sent events',
    description:
      'Each unnamed event is one prediction. The header Last-Event-ID resumes after that event. A `gap` event says that some are no longer held, and a `skipped` event how many `sample` left out.',
    query: filters.extend({
      sample: wholeNumber(1, 1000).optional().describe('The most to send each second'),
    }),
    mediaType: 'text/event-stream',
    answer: z.string(),
    async handle({ query, headers }, reply) {
      await loaded()
      const id = headers['last-event-id']
      const place = id ? await placeOf(String(id), backend) : undefined
      stream.checkRoom()
      // nginx would otherwise hold events back until it has a buffer's worth.
      reply.headers({ 'x-accel-buffering': 'no', connection: 'close' }).hijack()
      stream.add(reply.raw.writeHead(200, reply.getHeaders() as OutgoingHttpHeaders), {
        cursor: place ?? view.predictions.end,
        unknownId: Boolean(id) && !place,
        wanted: filterOf(query, view.labelOf),
        sample: query.sample,
      })
      return ''
    },
  })

  route(app, {
    method: 'GET',
    url: '/v1/dead-letters',
    operationId: 'listDeadLetters',
    summary: 'Recent records that could not be scored, newest first',
    query: z.object({ limit, cursor: tailCursor }),
    answer: deadLetterPage,
    async handle({ query }) {
      await loaded()
      const { items, next } = view.deadLetters.page(
        query.cursor ?? view.deadLetters.end,
        query.limit,
        () => true,
      )
      return { items, next: next && formatCursor(next) }
    },
  })
}
