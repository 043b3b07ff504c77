// Turns what other people's producers write, as JSON or as Avro with a schema of their own, into our records.
import { messageOf } from '../../base/errors.ts'
import { fieldOf, isoDate, normalizeId } from '../dataset/column-names.ts'
import { type Inspection, type InspectionField, inspection, type Outcome } from '../records.ts'
import { checkIdLength, MAX_DEPTH, Unreadable } from '../unreadable.ts'

export type Fields = Record<string, unknown>

/** Counted before parsing, because printing a nested value again is recursive. */
function checkDepth(text: string): void {
  let depth = 0
  let quoted = false
  for (let i = 0; i < text.length; i++) {
    const character = text[i]
    if (character === '\\') i++
    else if (character === '"') quoted = !quoted
    else if (quoted) continue
    else if (character === '}' || character === ']') depth--
    else if ((character === '{' || character === '[') && ++depth > MAX_DEPTH) {
      throw new Unreadable('too-deep', `The JSON is nested over ${MAX_DEPTH} levels deep.`)
    }
  }
}

export function parseJsonFields(bytes: Buffer): Fields {
  // trimStart also removes a byte-order mark.
  const text = bytes.toString().trimStart()
  if (!/^[{[]/.test(text))
    throw new Unreadable('unknown-format', 'The value is neither Avro nor a JSON object.')
  checkDepth(text)
  let value: unknown
  try {
    value = JSON.parse(text)
  } catch (error) {
    throw new Unreadable('bad-json', `The JSON is not valid: ${messageOf(error).slice(0, 200)}`)
  }
  if (Array.isArray(value))
    throw new Unreadable('bad-json', 'The JSON is an array; send one object a record.')
  return value as Fields
}

function textOf(value: unknown): string {
  if (Buffer.isBuffer(value)) return value.toString()
  return typeof value === 'object' ? JSON.stringify(value) : String(value)
}

function checkField(field: InspectionField, name: string, value: unknown): void {
  const nested = typeof value === 'object' && !Buffer.isBuffer(value)
  if (nested && (field === 'id' || field === 'violations' || field === 'results')) {
    throw new Unreadable('bad-field', `"${name}" must be text, not an object or a list.`)
  }
  if (field === 'id' && typeof value === 'number' && Math.abs(value) > Number.MAX_SAFE_INTEGER) {
    throw new Unreadable('bad-field', `"${name}" is too large a number to read exactly; send it as text.`)
  }
}

/**
 * Matches fields by name, ours or the portal's; the rest go to `extra`. With `keepNames`, a field matched under
 * another name is in `extra` too, for data sets and models that ask for it by that name.
 */
export function inspectionOf(fields: Fields, keepNames = false): Inspection {
  const own: Partial<Record<InspectionField, string>> = {}
  const extra: [string, string][] = []
  for (const [name, value] of Object.entries(fields)) {
    if (value === null || value === undefined) continue
    if (name === 'extra' && typeof value === 'object' && !Array.isArray(value)) {
      for (const [key, inner] of Object.entries(value)) if (inner !== null) extra.push([key, textOf(inner)])
      continue
    }
    const field = fieldOf(name)
    const fills =
      field !== undefined && (field === name || (own[field] === undefined && fields[field] == null))
    if (fills) {
      checkField(field, name, value)
      own[field] = textOf(value)
    }
    if (!fills || (keepNames && field !== name)) extra.push([name, textOf(value)])
  }
  const id = normalizeId(own.id ?? '')
  checkIdLength(Buffer.byteLength(id))
  return inspection({
    ...own,
    id,
    date: own.date ? isoDate(own.date) : null,
    extra: Object.fromEntries(extra),
  })
}

export function outcomeOf(fields: Fields): Outcome {
  const { id, results } = inspectionOf(fields)
  // A null withdraws a label, and a misnamed field must not.
  if (!Object.keys(fields).some((name) => fieldOf(name) === 'results'))
    throw new Unreadable('bad-field', 'The outcome has no "results". Send null to withdraw a label.')
  return { id, results }
}
