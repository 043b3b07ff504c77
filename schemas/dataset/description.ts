import { createRequire } from 'node:module'
import type { z as Zod } from 'zod'
import { StreamscoreError } from '../../base/errors.ts'
import { didYouMean } from '../../base/text/nearest.ts'
import { Dataset, type DatasetSpec } from './dataset.ts'
import { MAX_CLASSES } from './labels.ts'

const KEYS: Record<string, string[]> = {
  dataset: ['id', 'name', 'date', 'text', 'parts', 'fields', 'derive', 'classes', 'label'],
  'dataset.label': ['column', 'values', 'when', 'means'],
}

const AUTO = { classes: [], auto: true } as const
const CLASSES = 'expected auto, or a list of 2 to 1,000 names'

/** zod is loaded on first use: every role imports this file, and few are given a data set to check. */
export function check<T>(section: string, value: unknown, schemaOf: (z: typeof Zod) => Zod.ZodType<T>): T {
  const result = schemaOf(createRequire(import.meta.url)('zod').z).safeParse(value)
  if (result.success) return result.data
  const [issue] = result.error.issues
  const { path, message } = issue
  const place = [section, ...path.map((key) => (typeof key === 'number' ? key + 1 : String(key)))].join('.')
  if (issue.code === 'unrecognized_keys') {
    const [key] = issue.keys
    throw new StreamscoreError(
      'bad-config',
      `${place}: "${key}" is not a key.${didYouMean(key, KEYS[place] ?? [])}`,
    )
  }
  throw new StreamscoreError('bad-config', `${place}: ${message.replace(/^Invalid input: /, '')}.`)
}

/** Checks the `dataset` section. With no label, the results and classes are Chicago's. */
export function parseDataset(section: unknown): DatasetSpec {
  const { id, label, classes, ...columns } = check('dataset', section, (z) => {
    // YAML reads 0, 1 and true as a number or a boolean, but a file's cells are text.
    const value = z.union([z.string().min(1), z.number(), z.boolean()], 'expected text').transform(String)
    const values = z.preprocess((given) => [given].flat(), z.array(value))
    const template = z.string('expected text; a template that begins with { needs quotes').min(1)
    return z.strictObject({
      id: z.union([value, z.array(value).min(1)], 'expected a column, or a list of them').nullish(),
      name: value.optional(),
      date: value.optional(),
      text: template.optional(),
      parts: z.string().min(1).optional(),
      fields: values.optional(),
      derive: z.record(z.string(), template).optional(),
      classes: z
        .union([z.literal('auto'), z.array(value).min(2, CLASSES).max(MAX_CLASSES, CLASSES)], CLASSES)
        .optional(),
      label: z
        .strictObject({
          column: value.optional(),
          values: z.record(z.string(), values).optional(),
          when: template.optional(),
          means: value.optional(),
        })
        .optional(),
    })
  })
  const single = Array.isArray(id) && id.length === 1 ? id[0] : (id ?? undefined)
  const base = { ...columns, id: id === null || id === 'none' || id === 'false' ? (false as const) : single }
  const chicago = Dataset.chicago.spec
  if (label === undefined) {
    return {
      ...base,
      ...(classes === 'auto' ? AUTO : { classes: classes ?? chicago.classes }),
      label: classes ? { column: 'results' } : chicago.label,
    }
  }
  const { column, values, when, means } = label
  const names = classes ?? Object.keys(values ?? {})
  const refuse = (message: string): never => {
    throw new StreamscoreError('bad-config', message)
  }
  if (names.length < 2) refuse(`dataset.classes: ${CLASSES}.`)
  const described = { ...base, ...(names === 'auto' ? AUTO : { classes: names }) }
  if (column !== undefined && (when ?? means) === undefined)
    return { ...described, label: { column, values } }
  if (when !== undefined && (column ?? values) === undefined) return { ...described, label: { when, means } }
  return refuse('dataset.label: expected either "column" and its "values", or "when" and what it "means".')
}
