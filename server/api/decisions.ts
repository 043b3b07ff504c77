import type { FastifyInstance } from 'fastify'
import { z } from 'zod'
import { hasCode, StreamscoreError } from '../../base/errors.ts'
import { oneLine } from '../../base/text/terminal.ts'
import { draftOf } from '../../processors/review/decide.ts'
import type { Draft } from '../../processors/review/decisions.ts'
import type { List } from '../../processors/review/desk.ts'
import {
  type Evidence,
  evidenceOf,
  fieldsOf,
  firstPartOf,
  reasonsIn,
} from '../../processors/review/finding.ts'
import { historyOf, type Item } from '../../processors/review/item.ts'
import type { Dataset } from '../../schemas/dataset/dataset.ts'
import { LONGEST_NAME } from '../users.ts'
import { reportWithModel } from './reports.ts'
import { listedItem } from './review-items.ts'
import { caller, decisionKind, type ReviewDetail, reviewDetail } from './review-responses.ts'
import { type Backend, route } from './route.ts'

const LONGEST_NOTE = 2000

const params = z.object({ id: z.string() })
const decisionBody = z.object({
  decision: decisionKind,
  results: z
    .union([z.string().max(200), z.number().transform(String)])
    .nullish()
    .describe('The result to correct to. Left out, it is the predicted class'),
  reviewer: z
    .string()
    .trim()
    .max(LONGEST_NAME)
    .optional()
    .describe('Needed unless the token is from `--users-file`, which then gives the name'),
  note: z.string().max(LONGEST_NOTE).nullish(),
  revision: z.int().nonnegative().describe("The item's, as it was read"),
})

interface Opened {
  item: Item
  evidence: Evidence | undefined
}

/** The routes of one item of the review list. */
export function decisionRoutes(app: FastifyInstance, backend: Backend): void {
  const { view, writer, loaded, fromBroker } = backend
  const { desk } = view

  function itemIn(list: List, id: string): Item {
    const item = desk.itemIn(list, id)
    if (item) return item
    throw new StreamscoreError(
      'not-found',
      `No report with the id "${oneLine(id, 60)}" is on the review list.`,
    )
  }

  /** A scorer's prediction comes with no text, so its report is read from the topic. */
  async function withEvidence(item: Item): Promise<Opened> {
    const { finding, decisions } = item
    const stored = desk.evidenceFor(item)
    if (stored || decisions.length > 0 || finding.judged.by === 'audit') return { item, evidence: stored }
    try {
      const { report, versioned } = await reportWithModel(backend, finding, finding.judged.modelVersion)
      if (report.id !== item.id) return { item, evidence: undefined }
      const evidence = evidenceOf(versioned.model, report)
      const judged = { ...finding.judged, firstPart: firstPartOf(evidence) }
      const fields = fieldsOf(report, versioned.model.dataset)
      return { item: { ...item, finding: { ...finding, fields, judged } }, evidence }
    } catch (error) {
      if (hasCode(error, 'not-found')) return { item, evidence: undefined }
      throw error
    }
  }

  /** Another replica may have shown the item, or taken a decision, a moment before this one would have read it. */
  async function open(id: string): Promise<Opened> {
    await loaded()
    await fromBroker(desk.decisions.refresh())
    if (!desk.itemIn(await desk.list(), id)) await fromBroker(desk.refresh())
    return withEvidence(itemIn(await desk.list(), id))
  }

  function detailOf({ item, evidence }: Opened): ReviewDetail {
    return {
      ...listedItem(item, view),
      source: item.source,
      fields: item.finding.fields,
      explanation: evidence ? { ...reasonsIn(evidence), columns: { violations: evidence.text } } : null,
      history: historyOf(item),
    }
  }

  route(app, {
    method: 'GET',
    url: '/v1/review/:id',
    operationId: 'getReviewItem',
    summary: 'One item of the review list, with its reasons and its history',
    params,
    answer: reviewDetail,
    handle: async ({ params: { id } }) => detailOf(await open(id)),
  })

  route(app, {
    method: 'POST',
    url: '/v1/review/:id',
    operationId: 'decide',
    summary: 'Confirm, correct, set aside or reopen an item',
    description:
      'The answer is 409 if `revision` is stale. A decision and the outcome that it publishes are written together or not at all.',
    role: 'reviewer',
    params,
    body: decisionBody,
    answer: reviewDetail,
    async handle({ params: { id }, body, caller: { name } }) {
      const reviewer = name ?? body.reviewer
      if (!reviewer)
        throw new StreamscoreError('bad-input', 'body.reviewer: give the name of who is deciding.')
      const seen = await open(id)
      const list = await desk.list()
      const request = { ...body, reviewer, note: body.note?.trim() }
      // With the text and reasons that were seen, but by the decisions as they are at the time of the call.
      const draft = (): Draft => {
        const now = desk.decisions.byId.has(id) ? itemIn(list, id) : seen.item
        return { ...draftOf(now, request, view.dataset as Dataset, Date.now()), evidence: seen.evidence }
      }
      // Checked first, because a write interrupts any that another replica has under way.
      draft()
      await writer.decision(desk.decisions, draft)
      return detailOf(await withEvidence(itemIn(list, id)))
    },
  })

  route(app, {
    method: 'GET',
    url: '/v1/me',
    operationId: 'getCaller',
    summary: 'The name and role that the token gives',
    answer: caller,
    handle: async (request) => request.caller,
  })
}
