import { setImmediate } from 'node:timers/promises'
import type { FastifyInstance } from 'fastify'
import { z } from 'zod'
import { csvLine } from '../../base/text/csv.ts'
import { limit, matcher, numberCursor, predictionFilters } from './requests.ts'
import { type ReviewItem, reviewPage, reviewStatus } from './responses.ts'
import { type Backend, route } from './route.ts'

const filters = predictionFilters.extend({ status: reviewStatus.optional() })
const COLUMNS = [
  'id',
  'name',
  'date',
  'recorded',
  'results',
  'predicted',
  'probability',
  'modelVersion',
  'status',
]
const LINES_A_TURN = 500

async function csvOf(items: readonly ReviewItem[]): Promise<string> {
  // Without a byte-order mark, Excel reads UTF-8 as the local code page.
  const lines = [`\uFEFF${csvLine(COLUMNS)}`]
  for (const {
    id,
    name,
    date,
    recorded,
    results,
    prediction,
    className,
    probability,
    modelVersion,
    status,
  } of items) {
    const verdict = [className, probability[prediction], modelVersion]
    if (lines.push(csvLine([id, name, date, recorded, results, ...verdict, status])) % LINES_A_TURN === 0) {
      await setImmediate()
    }
  }
  return lines.join('')
}

export function reviewRoutes(app: FastifyInstance, { view, loaded }: Backend): void {
  async function itemsOf({ status, ...rest }: z.infer<typeof filters>): Promise<ReviewItem[]> {
    await loaded()
    const matches = matcher(rest)
    const { review } = await view.analysis.recent()
    return review.filter((item) => (status === undefined || item.status === status) && matches(item))
  }

  route(app, {
    method: 'GET',
    url: '/v1/review',
    operationId: 'listReview',
    summary: 'Reports whose recorded result disagrees with the model, surest first',
    description:
      'Out of sample only. A report stays in the list once an outcome has confirmed or corrected it.',
    query: filters.extend({ limit, cursor: numberCursor }),
    answer: reviewPage,
    async handle({ query }) {
      const items = await itemsOf(query)
      const start = query.cursor ?? 0
      const end = start + query.limit
      return {
        items: items.slice(start, end),
        next: end < items.length ? String(end) : null,
        total: items.length,
      }
    },
  })

  route(app, {
    method: 'GET',
    url: '/v1/review.csv',
    operationId: 'exportReview',
    summary: 'The whole review list, for a spreadsheet',
    query: filters,
    mediaType: 'text/csv',
    answer: z.string(),
    async handle({ query }, reply) {
      const csv = await csvOf(await itemsOf(query))
      reply.header('content-disposition', 'attachment; filename="review.csv"')
      return csv
    },
  })
}
