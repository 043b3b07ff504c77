import type { FastifyInstance } from 'fastify'
import { z } from 'zod'
import { StreamscoreError } from '../../base/errors.ts'
import { count } from '../../base/text/terminal.ts'
import { Mapping, type Surroundings } from '../../schemas/dataset/mapping.ts'
import type { Fields } from '../../schemas/dataset/values.ts'
import { inspectionBody, outcomeBody, readPosted } from './requests.ts'
import { published } from './responses.ts'
import { type Backend, route } from './route.ts'

/** A body could hold half a million tiny records, and reading them would hold up everything else. */
const MOST_RECORDS = 10_000
const ALL_OR_NOTHING = `Up to ${count(MOST_RECORDS)} at once. If any is refused, none is written. The answer comes after the broker has acknowledged them all.`

function oneOrMany<T>(record: z.ZodType<T>): z.ZodType<T | T[]> {
  return z.union([record, z.array(record)], 'expected a JSON object, or an array of them')
}

function readAll<T>(
  body: Fields | Fields[],
  mapping: Mapping,
  read: (fields: Fields, around: Surroundings) => T,
): T[] {
  if (!Array.isArray(body)) return [readPosted(body, 'body', mapping, read)]
  if (body.length <= MOST_RECORDS)
    return body.map((fields, i) => readPosted(fields, `body.${i}`, mapping, read))
  throw new StreamscoreError(
    'too-large',
    `The body has ${count(body.length)} records; the limit is ${count(MOST_RECORDS)}.`,
  )
}

export function publishingRoutes(app: FastifyInstance, { view, store, writer, loaded }: Backend): void {
  async function activeMapping(): Promise<Mapping> {
    if (!view.active.current && store.catalog.active !== null) await loaded()
    const model = view.active.current?.model
    return model ? Mapping.of(model) : Mapping.standard
  }

  route(app, {
    method: 'POST',
    url: '/v1/inspections',
    operationId: 'publishInspections',
    summary: 'Publish one report or many, each with an id',
    description: ALL_OR_NOTHING,
    body: oneOrMany(inspectionBody),
    status: 202,
    answer: published,
    async handle({ body }) {
      const mapping = await activeMapping()
      const records = readAll(body, mapping, mapping.report.bind(mapping))
      await writer.inspections(records, mapping)
      return { published: records.length }
    },
  })

  route(app, {
    method: 'POST',
    url: '/v1/outcomes',
    operationId: 'publishOutcomes',
    summary: 'Publish one outcome or many: a late result, a confirmation or a correction',
    description: ALL_OR_NOTHING,
    body: oneOrMany(outcomeBody),
    status: 202,
    answer: published,
    async handle({ body }) {
      const mapping = await activeMapping()
      const records = readAll(body, mapping, mapping.outcome.bind(mapping))
      await writer.outcomes(records)
      return { published: records.length }
    },
  })
}
