import type { FastifyInstance } from 'fastify'
import { z } from 'zod'
import { CAUTION } from '../../processors/review/caution.ts'
import { columnNamed, countByStatus, matcher } from '../../processors/review/filters.ts'
import type { Item } from '../../processors/review/item.ts'
import { compareSuspects } from '../../processors/review/ranking.ts'
import { type Summary, summarize } from '../../processors/review/summary.ts'
import { limit, numberCursor, predictionFilters, wholeNumber } from './requests.ts'
import { csvOf, itemsCsv, listedItem } from './review-items.ts'
import { reviewPage, reviewStatus, reviewSummary } from './review-responses.ts'
import { type Backend, route } from './route.ts'

const day = z.iso.date('expected a date as YYYY-MM-DD').optional()
const dates = z.object({
  from: day.describe('Only reports of this date or later'),
  to: day.describe('Only reports of this date or earlier'),
})
const columnName = z.string().min(1).max(200)
const filters = predictionFilters.extend({
  ...dates.shape,
  status: reviewStatus.optional(),
  disputed: wholeNumber(0, 999).optional().describe('Only those that were recorded as this class'),
  field: columnName.optional().describe("One of the reports' columns, or `month`"),
  value: z.string().max(200).optional().describe('What `field` must be, in any case'),
  reviewer: z.string().max(200).optional().describe('Who made the latest decision'),
})
const grouping = dates.extend({ by: columnName.default('month').describe("One of the reports' columns") })
const SUMMARY_COLUMNS = [
  ...['labelled', 'disagreements', 'rate', 'rateLow', 'rateHigh', 'open', 'unsure', 'confirmed', 'corrected'],
  ...['correctedShare', 'correctedLow', 'correctedHigh', 'warning'],
]

function summaryCsv({ by, groups }: Summary): Promise<string> {
  const rounded = (...shares: (number | null)[]): (number | null)[] =>
    shares.map((share) => share && Number(share.toFixed(4)))
  return csvOf([by, ...SUMMARY_COLUMNS], groups, (group) => [
    ...[group.value, group.labelled, group.disagreements, ...rounded(group.rate, ...group.interval)],
    ...[group.open, group.unsure, group.confirmed, group.corrected],
    ...rounded(group.correctedShare, ...group.correctedInterval),
    group === groups[0] ? CAUTION : null,
  ])
}

/** The routes that read the review list as a whole. */
export function reviewRoutes(app: FastifyInstance, { view, loaded }: Backend): void {
  const { desk } = view
  const columnOf = (name: string): string => columnNamed(name, desk.findings.columns, view.dataset)
  const fieldNames = (): string[] => ['month', ...[...desk.findings.columns].sort()]

  /** Of any status. */
  async function itemsOf(query: z.infer<typeof filters>): Promise<Item[]> {
    await loaded()
    const { items } = await desk.list()
    return items.filter(matcher({ ...query, field: query.field && columnOf(query.field) }))
  }

  async function summaryOf({ by, ...within }: z.infer<typeof grouping>): Promise<Summary> {
    await loaded()
    return summarize(await desk.list(), desk.findings.byId, columnOf(by), within)
  }

  route(app, {
    method: 'GET',
    url: '/v1/review',
    operationId: 'listReview',
    summary: 'Reports whose recorded result disagrees with the model, surest first',
    description:
      'Each was judged by a model that was not fitted on it. A report stays in the list once it has been decided.',
    query: filters.extend({
      limit,
      cursor: numberCursor,
      after: z.string().optional().describe('Only those that rank after the item with this id'),
    }),
    answer: reviewPage,
    async handle({ query }) {
      const { status, after, cursor: start = 0 } = query
      const all = await itemsOf(query)
      const from = after === undefined ? undefined : desk.itemIn(await desk.list(), after)
      const items = all.filter(
        (item) => item.status === (status ?? item.status) && (!from || compareSuspects(from, item) < 0),
      )
      const end = start + query.limit
      return {
        items: items.slice(start, end).map((item) => listedItem(item, view)),
        next: end < items.length ? String(end) : null,
        total: items.length,
        counts: countByStatus(all),
        fields: fieldNames(),
        reviewers: [...desk.decisions.reviewers].sort(),
      }
    },
  })

  route(app, {
    method: 'GET',
    url: '/v1/review.csv',
    operationId: 'exportReview',
    summary: 'The whole review list with its decisions, for a spreadsheet',
    query: filters,
    mediaType: 'text/csv',
    answer: z.string(),
    async handle({ query }, reply) {
      const items = (await itemsOf(query)).filter(({ status }) => status === (query.status ?? status))
      reply.header('content-disposition', 'attachment; filename="review.csv"')
      return itemsCsv(items, view)
    },
  })

  route(app, {
    method: 'GET',
    url: '/v1/review-summary',
    operationId: 'summarizeReview',
    summary: 'Labelled reports, disagreements and decisions for each month, or each value of a field',
    query: grouping,
    answer: reviewSummary,
    handle: async ({ query }) => ({ ...(await summaryOf(query)), fields: fieldNames(), warning: CAUTION }),
  })

  route(app, {
    method: 'GET',
    url: '/v1/review-summary.csv',
    operationId: 'exportReviewSummary',
    summary: 'That summary, for a spreadsheet',
    query: grouping,
    mediaType: 'text/csv',
    answer: z.string(),
    async handle({ query }, reply) {
      const csv = await summaryCsv(await summaryOf(query))
      reply.header('content-disposition', 'attachment; filename="summary.csv"')
      return csv
    },
  })
}
