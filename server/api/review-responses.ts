// What the routes of the review desk answer. The dashboard imports these types, so this file imports nothing of Node's.
import { z } from 'zod'
import { classIndex, count, explanation, figure, paging, pair, prediction, text, time } from './responses.ts'

export const reviewStatus = z.enum(['open', 'unsure', 'confirmed', 'corrected'])
export const decisionKind = z.enum(['confirm', 'correct', 'unsure', 'reopen'])
const byStatus = { open: count, unsure: count, confirmed: count, corrected: count }

const reviewItem = prediction.extend({
  recorded: text.describe('The result as first recorded; `results` is the one that stands now'),
  disputed: classIndex.describe('The recorded class that differs from the prediction'),
  status: reviewStatus,
  revision: count.describe('How many decisions it has had. Send it back with the next one'),
  reviewer: text.describe('Of the latest decision, as are `note` and `decidedAt`'),
  note: text,
  decidedAt: time.nullable(),
  foundBy: z
    .enum(['audit', 'scorer'])
    .describe('For an audit, `modelVersion` is the version that was active when it was made'),
  firstPart: text.describe('The start of the most telling part of its text, once it is audited or decided'),
})

export const reviewPage = z.object({
  items: z.array(reviewItem),
  ...paging,
  total: count,
  counts: z.object(byStatus).describe('Of the items that match every filter but `status` and `after`'),
  fields: z.array(z.string()).describe('What `field`, and the `by` of a summary, can be'),
  reviewers: z.array(z.string()),
})

export const reviewDetail = reviewItem.extend({
  source: text.describe("The source's latest result, which is `results` unless a correction holds"),
  fields: z.record(z.string(), z.string()),
  explanation: explanation
    .nullable()
    .describe(
      'With the 60 weightiest terms. Null if the report was gone from its topic before it could be kept',
    ),
  history: z.array(
    z.object({
      decision: z
        .enum([...decisionKind.options, 'source'])
        .describe('`source` is a new result from the source'),
      reviewer: text,
      at: time,
      results: text,
      note: z.string(),
    }),
  ),
})

const interval = pair(z.number()).describe("Wilson's 95% interval")
const rates = z.object({
  labelled: count,
  disagreements: count,
  decisions: count.describe('How many disagreements are no longer open'),
  ...byStatus,
  rate: figure.describe('Disagreements over labelled reports'),
  interval,
  correctedShare: figure.describe('Corrected over confirmed and corrected'),
  correctedInterval: interval,
})

export const reviewSummary = z.object({
  by: z.string(),
  groups: z.array(rates.extend({ value: z.string().describe('Empty for the reports that have none') })),
  total: rates,
  leftOut: count.describe(
    'Items that are not counted, as they are newer than the audit or older than its window',
  ),
  fields: z.array(z.string()),
  warning: z.string(),
})

export const caller = z.object({
  name: text.describe('Null unless the token is from `--users-file`'),
  role: z.enum(['viewer', 'reviewer', 'admin']),
})

export type ReviewStatus = z.infer<typeof reviewStatus>
export type DecisionKind = z.infer<typeof decisionKind>
export type ReviewItem = z.infer<typeof reviewItem>
export type ReviewPage = z.infer<typeof reviewPage>
export type ReviewDetail = z.infer<typeof reviewDetail>
export type ReviewSummary = z.infer<typeof reviewSummary>
export type Caller = z.infer<typeof caller>
