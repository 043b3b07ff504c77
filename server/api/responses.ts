// What the API answers. The dashboard imports these types, so this file imports nothing of Node's.
import { z } from 'zod'

export const count = z.int().nonnegative()
export const time = z.number().describe('Milliseconds since 1970')
export const text = z.string().nullable()
export const figure = z.number().nullable()
export const classIndex = count.describe('The number of a class')
const classNames = z.array(z.string()).describe('The name of each class, by its number')
const probabilities = z.array(z.number()).describe('One for each class')
export const pair = <T extends z.ZodType>(item: T): z.ZodTuple<[T, T], null> => z.tuple([item, item])

export const paging = { next: text.describe('The `cursor` of the next page; null on the last') }

export const failure = z.object({
  error: z.object({
    code: z.enum([
      'bad-input',
      'unauthorized',
      'forbidden',
      'not-found',
      'conflict',
      'too-large',
      'no-model',
      'unavailable',
      'internal',
    ]),
    message: z.string(),
  }),
})

export const prediction = z.object({
  id: z.string(),
  name: text,
  date: text,
  results: text,
  label: classIndex.nullable().describe('The class that `results` means, if any'),
  prediction: classIndex,
  className: text.describe('The name of the predicted class; null if the server has yet to see its model'),
  probability: probabilities,
  modelVersion: z.int(),
  inSample: z.boolean().describe('Whether the model was fitted on this id'),
  partition: count.describe('Of the report, as is `offset`'),
  offset: count,
  scoredAt: time,
  producedAt: time,
  unseenShare: figure,
})

export const predictionPage = z.object({
  items: z.array(prediction),
  ...paging,
  eventId: z.string().describe('As Last-Event-ID, it streams what comes after the first page'),
})

const deadLetter = z.object({
  at: time,
  topic: z.string(),
  partition: count,
  offset: count,
  code: z.string(),
  message: z.string(),
  key: text,
  excerpt: text.describe('The start of the original value, read as UTF-8'),
})
export const deadLetterPage = z.object({ items: z.array(deadLetter), ...paging })

export const explanation = z.object({
  between: pair(classIndex).describe(
    'The classes that are weighed: 0 and 1, or of more, the next likeliest and the predicted one',
  ),
  margin: z.number().describe('The intercept plus every contribution'),
  intercept: z.number(),
  contributions: z.array(
    z.object({
      term: z.string(),
      column: z.string(),
      value: z.number().describe('Below 0 speaks for the first of `between`, and above 0 for the second'),
      spans: z.array(pair(count)).describe("Where the term is in the column's text, in UTF-16 units"),
    }),
  ),
  parts: z
    .array(
      z.object({
        text: z.string(),
        probability: probabilities.describe('Of each class, had the text been this part alone'),
        span: pair(count),
      }),
    )
    .describe('The parts of the text, the most telling for the predicted class first'),
  remark: text.describe('Says so if the report has no text, or if a field and not the text decided it'),
  columns: z.record(z.string(), z.string()).describe('The text of each column that the model read'),
})

export const score = z.object({
  prediction: classIndex,
  className: z.string(),
  probability: probabilities,
  classes: classNames,
  modelVersion: z.int(),
  explanation,
})

export const explainedReport = z.object({
  report: z.looseObject({ id: z.string(), violations: z.string(), extra: z.record(z.string(), z.string()) }),
  score,
})

export const published = z.object({ published: count.describe('How many records the broker acknowledged') })

const decision = z.object({
  outcome: z.enum(['promoted', 'rejected', 'published']),
  at: time,
  reason: z.string(),
  holdout: z
    .object({
      rows: count,
      activeVersion: z.int(),
      activeLoss: z.number(),
      challengerLoss: z.number(),
      margin: z.number(),
    })
    .optional(),
  guard: z.object({ rows: count, loss: z.number(), bestLoss: z.number(), margin: z.number() }).optional(),
})

const version = z.object({
  version: z.int(),
  active: z.boolean(),
  held: z.boolean(),
  preset: z.string(),
  classes: classNames.readonly(),
  examples: count,
  decision,
  rejected: count.describe('How many challengers were rejected against it; `rejections` has the latest'),
  rejections: z.array(decision),
  bytes: count,
  sha256: z.string(),
})

export const activeVersion = z.object({ active: z.int().nullable(), held: z.boolean() })
export const modelPage = z.object({ items: z.array(version), ...paging, ...activeVersion.shape })

const brief = z.object({
  rows: count,
  accuracy: figure,
  majorityAccuracy: figure,
  auc: figure.describe('Null with more than two classes, as are `precision`, `recall` and `confusion`'),
  macroF1: figure,
  logLoss: figure,
})
const quality = brief.extend({
  correct: count,
  brier: figure,
  precision: figure,
  recall: figure,
  confusion: z
    .object({ truePositive: count, falsePositive: count, trueNegative: count, falseNegative: count })
    .nullable()
    .describe('Positive is class 0'),
})
const signal = z.object({ value: figure, threshold: z.number(), firing: z.boolean() })
const drift = z.object({ scores: signal, unseenTokens: signal, loss: signal })

export const stats = z.object({
  synthetic: z.boolean().describe('Whether the data is the bundled synthetic sample'),
  inspections: z.boolean().describe("Whether the reports are food inspections in Chicago's shape"),
  classes: classNames,
  troubles: z
    .array(z.object({ role: z.string(), cause: z.string(), message: z.string() }))
    .describe('What the roles say is wrong now'),
  trouble: text.describe('Why the figures may be out of date'),
  model: z
    .object({
      version: z.int(),
      held: z.boolean(),
      inputs: z.array(z.string()).describe('The columns that it reads from a report'),
    })
    .nullable(),
  trainer: z.object({ at: time, status: z.string(), labelled: count, minExamples: count }).nullable(),
  totals: z
    .object({
      whole: z.boolean().describe('Whether they go back to the first prediction ever made'),
      since: time.nullable(),
      predictions: count,
      inSample: count,
      byClass: z.array(count),
      byResult: z.array(z.object({ results: text, byClass: z.array(count) })),
      deadLetters: count,
      byCode: z.array(z.object({ code: z.string(), count })),
    })
    .describe('Exact counts of all that this process has read'),
  throughput: z.object({
    perSecond: z.number(),
    from: time,
    counts: z.array(count).describe('One for each second'),
  }),
  latencyMs: z
    .object({ p50: figure, p99: figure })
    .describe("From a report's timestamp to its scoring, over 30 s"),
  lag: count
    .nullable()
    .describe('Offsets that the scorers have yet to commit; null if the broker does not say'),
  inView: z.object({ predictions: count, outOfSample: count, labelled: count }),
  audited: count.describe('How many labelled reports the latest audit judged'),
  review: z.object({ open: count, unsure: count, confirmed: count, corrected: count }),
  quality: z.object({
    rolling: quality,
    byClass: z
      .array(
        z.object({
          rows: count,
          predicted: count,
          correct: count,
          precision: figure,
          recall: figure,
          f1: figure,
        }),
      )
      .describe('For each class. One more entry, if there is one, is for the labels that no model knows yet'),
    confusions: z
      .array(z.object({ recorded: classIndex, predicted: classIndex, rows: count }))
      .describe('The commonest'),
    calibration: z.array(z.object({ predicted: z.number(), observed: z.number(), rows: count })),
    byVersion: z.array(quality.extend({ version: z.int() })),
    timeline: z.array(z.object({ at: time, modelVersion: z.int(), quality: brief, drift })),
  }),
  drift,
})

export type Failure = z.infer<typeof failure>
export type ListedPrediction = z.infer<typeof prediction>
export type PredictionPage = z.infer<typeof predictionPage>
export type ListedDeadLetter = z.infer<typeof deadLetter>
export type DeadLetterPage = z.infer<typeof deadLetterPage>
export type Explanation = z.infer<typeof explanation>
export type Score = z.infer<typeof score>
export type ExplainedReport = z.infer<typeof explainedReport>
export type ActiveVersion = z.infer<typeof activeVersion>
export type ModelPage = z.infer<typeof modelPage>
export type Stats = z.infer<typeof stats>
