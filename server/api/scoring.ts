import type { FastifyInstance } from 'fastify'
import { z } from 'zod'
import { reasonsFor } from '../../ml/model/parts.ts'
import type { Versioned } from '../../processors/models/active-model.ts'
import { whyNoText } from '../../schemas/dataset/absence.ts'
import { columnOf } from '../../schemas/dataset/columns.ts'
import { Mapping } from '../../schemas/dataset/mapping.ts'
import { type Inspection, MAX_RECORD_BYTES } from '../../schemas/records.ts'
import { activeModel, reportWithModel } from './reports.ts'
import { inspectionBody, readPosted, wholeNumber } from './requests.ts'
import { explainedReport, type Score, score } from './responses.ts'
import { type Backend, route } from './route.ts'

function scoreOf({ model, info }: Versioned, record: Inspection): Score {
  const { prediction, probability } = model.score(record)
  const columns = Object.fromEntries(model.inputColumns.map((column) => [column, columnOf(record, column)]))
  return {
    prediction,
    className: info.classes[prediction],
    probability,
    classes: [...info.classes],
    modelVersion: info.version,
    explanation: { ...reasonsFor(model, record), columns },
  }
}

export function scoringRoutes(app: FastifyInstance, backend: Backend): void {
  route(app, {
    method: 'POST',
    url: '/v1/score',
    operationId: 'score',
    summary: 'Score and explain one report with the active model. Nothing is stored',
    role: 'viewer',
    body: inspectionBody,
    bodyLimit: MAX_RECORD_BYTES,
    answer: score.extend({ warnings: z.array(z.string()).describe('Why the score may not mean much') }),
    async handle({ body }) {
      const versioned = await activeModel(backend)
      const mapping = Mapping.of(versioned.model)
      // A report that is not stored has no need of an id.
      const report = readPosted(body, 'body', mapping, (fields, around) =>
        mapping.report(fields, { ...around, id: '-' }),
      )
      return { ...scoreOf(versioned, report), warnings: whyNoText(report, mapping) }
    },
  })

  route(app, {
    method: 'GET',
    url: '/v1/reports/:partition/:offset',
    operationId: 'explainReport',
    summary: 'The report that a prediction was made for, with its explanation',
    params: z.object({ partition: wholeNumber(0), offset: wholeNumber(0) }),
    query: z.object({
      modelVersion: wholeNumber(1)
        .optional()
        .describe('The version to explain with, if it is still kept; otherwise the active one'),
    }),
    answer: explainedReport,
    async handle({ params, query }) {
      const { report, versioned } = await reportWithModel(backend, params, query.modelVersion)
      return { report, score: scoreOf(versioned, report) }
    },
  })
}
