import type { FastifyInstance } from 'fastify'
import { z } from 'zod'
import { StreamscoreError } from '../../base/errors.ts'
import { count } from '../../base/text/terminal.ts'
import type { Model } from '../../ml/model/model.ts'
import { type Fields, inspectionOf, outcomeOf } from '../../schemas/codec/foreign-records.ts'
import { isField } from '../../schemas/dataset/columns.ts'
import { inspection } from '../../schemas/records.ts'
import { inspectionBody, outcomeBody, readPosted } from './requests.ts'
import { published } from './responses.ts'
import { type Backend, route } from './route.ts'

/** A body could hold half a million tiny records, and reading them would hold up everything else. */
const MOST_RECORDS = 10_000
const ALL_OR_NOTHING = `Up to ${count(MOST_RECORDS)} at once. If any is refused, none is written. The answer comes after the broker has acknowledged them all.`

function oneOrMany<T>(record: z.ZodType<T>): z.ZodType<T | T[]> {
  return z.union([record, z.array(record)], 'expected a JSON object, or an array of them')
}

function readAll<T>(body: Fields | Fields[], read: (fields: Fields) => T): T[] {
  if (!Array.isArray(body)) return [readPosted(body, 'body', read)]
  if (body.length <= MOST_RECORDS) return body.map((fields, i) => readPosted(fields, `body.${i}`, read))
  throw new StreamscoreError(
    'too-large',
    `The body has ${count(body.length)} records; the limit is ${count(MOST_RECORDS)}.`,
  )
}

/** Such a model may ask for a column under the very name that it was sent with. */
function readsOtherColumns({ dataset, inputColumns }: Model): boolean {
  const blank = inspection({ id: '' })
  return dataset.derives || inputColumns.some((column) => !isField(blank, column))
}

export function publishingRoutes(app: FastifyInstance, { view, writer }: Backend): void {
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
      const model = view.active.current?.model
      const keepNames = model !== undefined && readsOtherColumns(model)
      const records = readAll(body, (fields) => inspectionOf(fields, keepNames))
      await writer.inspections(records)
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
      const records = readAll(body, outcomeOf)
      await writer.outcomes(records)
      return { published: records.length }
    },
  })
}
