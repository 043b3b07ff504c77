// The parts that requests have in common.
import { z } from 'zod'
import { StreamscoreError } from '../../base/errors.ts'
import { unwrap } from '../../schemas/codec/envelopes.ts'
import { checkDepth } from '../../schemas/codec/json.ts'
import type { Mapping, Surroundings } from '../../schemas/dataset/mapping.ts'
import type { Fields } from '../../schemas/dataset/values.ts'
import type { Prediction } from '../../schemas/records.ts'
import { Unreadable } from '../../schemas/unreadable.ts'
import { CURSOR_PATTERN, parseCursor } from '../view/tail.ts'

export function wholeNumber(least: number, most: number = Number.MAX_SAFE_INTEGER): z.ZodCoercedNumber {
  return z.coerce.number().int().min(least).max(most)
}

const CURSOR_HELP = 'The `next` of the page before'
const NOT_A_CURSOR = 'expected the "next" of an earlier page'

export const limit = wholeNumber(1, 1000).default(50)
export const numberCursor = z
  .string()
  .regex(/^\d{1,15}$/, NOT_A_CURSOR)
  .transform(Number)
  .optional()
  .describe(CURSOR_HELP)
export const tailCursor = z
  .string()
  .regex(CURSOR_PATTERN, NOT_A_CURSOR)
  .transform(parseCursor)
  .optional()
  .describe(CURSOR_HELP)

export const predictionFilters = z.object({
  search: z.string().max(200).optional().describe('Text in the name or the id, in any case'),
  prediction: z
    .string()
    .regex(/^\d{1,3}$/, 'expected the number of a class')
    .transform(Number)
    .optional()
    .describe('Only those that predict this class'),
})

export function matcher(filters: z.infer<typeof predictionFilters>): (record: Prediction) => boolean {
  const sought = filters.search?.trim().toLowerCase()
  const holds = (text: string | null): boolean => !sought || (text ?? '').toLowerCase().includes(sought)
  return ({ id, name, prediction }) =>
    prediction === (filters.prediction ?? prediction) && (holds(id) || holds(name))
}

const value = (meaning: string): z.ZodOptional<z.ZodUnknown> => z.unknown().optional().describe(meaning)

export const inspectionBody = z
  .looseObject({
    id: value('Text or a number'),
    violations: value('The text, or a list of its parts'),
    name: value('What to show it as'),
    results: value('Its label, if that is known'),
    date: value('Its date'),
  })
  .describe("A report, under these names or those of the active model's data set. Other fields are kept")

export const outcomeBody = z
  .looseObject({
    id: value('Text or a number'),
    results: value('A class. Null, or anything else, withdraws the label'),
  })
  .describe("The label of the report with this id, under these names or those of the active model's data set")

/** Reads a posted record by the rules for one in a topic. `place` names it in a refusal. */
export function readPosted<T>(
  body: Fields,
  place: string,
  mapping: Mapping,
  read: (fields: Fields, around: Surroundings) => T,
): T {
  try {
    checkDepth(body)
    const { fields, ...around } = unwrap(body, mapping.roots)
    return read(fields, around)
  } catch (error) {
    throw error instanceof Unreadable
      ? new StreamscoreError('bad-input', `${place}: ${error.message}`)
      : error
  }
}
