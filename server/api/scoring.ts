import type { FastifyInstance } from 'fastify'
import { z } from 'zod'
import { hasCode, StreamscoreError } from '../../base/errors.ts'
import { readRecord } from '../../broker/read.ts'
import type { Versioned } from '../../processors/models/active-model.ts'
import { versionOf } from '../../processors/models/catalog.ts'
import type { RoleContext } from '../../processors/runtime/role.ts'
import { whyNoText } from '../../schemas/dataset/absence.ts'
import { columnOf } from '../../schemas/dataset/columns.ts'
import { Mapping } from '../../schemas/dataset/mapping.ts'
import { type Inspection, MAX_RECORD_BYTES } from '../../schemas/records.ts'
import { ifReadable } from '../../schemas/unreadable.ts'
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
    explanation: { ...model.explain(record), columns },
  }
}

async function reportAt(
  { broker, topics, decoder }: RoleContext,
  { partition, offset }: { partition: number; offset: number },
  mapping: Mapping,
): Promise<Inspection> {
  const topic = topics.inspections
  // A reader would wait for an offset that is yet to be written.
  const range = (await broker.ranges(topic)).at(partition)
  const held = range && offset >= range.start && offset < range.end
  const record = held ? await readRecord(broker, { topic, partition, offset }) : undefined
  if (record) await decoder.prepare([record], mapping)
  const report =
    record && ifReadable(() => decoder.inspection(record.value, mapping, { ...record, partition }))
  if (report) return report
  const place = `offset ${offset} of ${topic} partition ${partition}`
  throw new StreamscoreError('not-found', `There is no report at ${place}. Retention may have removed it.`)
}

export function scoringRoutes(
  app: FastifyInstance,
  { context, store, view, loaded, fromBroker }: Backend,
): void {
  async function activeModel(): Promise<Versioned> {
    if (!view.active.current) await loaded()
    if (view.active.current) return view.active.current
    throw new StreamscoreError('no-model', `There is no model yet. ${store.trainer?.status ?? ''}`.trim())
  }

  /** The version that made a prediction explains it best: later ones have been fitted on that very report. */
  async function modelOrActive(version: number | undefined): Promise<Versioned> {
    const active = await activeModel()
    if (version === undefined || version === active.info.version) return active
    try {
      return { info: versionOf(store.catalog, version), model: await fromBroker(store.load(version)) }
    } catch (error) {
      if (hasCode(error, 'not-found')) return active
      throw error
    }
  }

  route(app, {
    method: 'POST',
    url: '/v1/score',
    operationId: 'score',
    summary: 'Score and explain one report with the active model. Nothing is stored',
    body: inspectionBody,
    bodyLimit: MAX_RECORD_BYTES,
    answer: score.extend({ warnings: z.array(z.string()).describe('Why the score may not mean much') }),
    async handle({ body }) {
      const versioned = await activeModel()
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
      const versioned = await modelOrActive(query.modelVersion)
      const report = await fromBroker(reportAt(context, params, Mapping.of(versioned.model)))
      return { report, score: scoreOf(versioned, report) }
    },
  })
}
