// The parts that requests have in common.
import { z } from 'zod'
import { StreamscoreError } from '../../base/errors.ts'
import type { Fields } from '../../schemas/codec/foreign-records.ts'
import type { Prediction } from '../../schemas/records.ts'
import { MAX_DEPTH, Unreadable } from '../../schemas/unreadable.ts'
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
  prediction: z.enum(['0', '1']).transform(Number).optional().describe('Only those that predict this class'),
})

export function matcher(filters: z.infer<typeof predictionFilters>): (record: Prediction) => boolean {
  const sought = filters.search?.trim().toLowerCase()
  const holds = (text: string | null): boolean => !sought || (text ?? '').toLowerCase().includes(sought)
  return ({ id, name, prediction }) =>
    prediction === (filters.prediction ?? prediction) && (holds(id) || holds(name))
}

const optionalText = z.string().nullish()
const id = z.union([z.string(), z.number()], 'expected text or a number').optional()

export const inspectionBody = z
  .looseObject({
    id,
    violations: optionalText,
    name: optionalText,
    results: optionalText,
    date: optionalText,
    inspectionType: optionalText,
    facilityType: optionalText,
    risk: optionalText,
  })
  .describe("A report. The portal's column names do as well as these, and other columns are kept")

export const outcomeBody = z
  .looseObject({ id, results: optionalText })
  .describe('The result of the report with this id. One that names no class, or null, withdraws the label')

function deeperThan(levels: number, value: unknown): boolean {
  if (typeof value !== 'object' || value === null) return false
  return levels === 0 || Object.values(value).some((inner) => deeperThan(levels - 1, inner))
}

/** Reads a posted record by the rules for one in a topic. `place` names it in a refusal. */
export function readPosted<T>(fields: Fields, place: string, read: (fields: Fields) => T): T {
  try {
    if (deeperThan(MAX_DEPTH, fields))
      throw new Unreadable('too-deep', `It is nested over ${MAX_DEPTH} levels deep.`)
    return read(fields)
  } catch (error) {
    throw error instanceof Unreadable
      ? new StreamscoreError('bad-input', `${place}: ${error.message}`)
      : error
  }
}
