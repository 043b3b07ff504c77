import { messageOf } from '../../base/errors.ts'
import { type Fields, isDeeperThan, isObject, parseJson } from '../dataset/values.ts'
import { MAX_DEPTH, Unreadable } from '../unreadable.ts'

export function checkDepth(value: unknown): void {
  if (isDeeperThan(MAX_DEPTH, value))
    throw new Unreadable('too-deep', `The JSON is nested over ${MAX_DEPTH} levels deep.`)
}

/** The object in a text of JSON, also where that has been encoded twice. */
export function parseJsonFields(given: string): Fields {
  // trimStart also removes a byte-order mark.
  const text = given.trimStart()
  if (!/^([{[]|"\s*\{)/.test(text))
    throw new Unreadable('unknown-format', 'The value is neither Avro nor a JSON object.')
  let value: unknown
  try {
    value = parseJson(text)
    if (typeof value === 'string') value = parseJson(value)
  } catch (error) {
    throw new Unreadable('bad-json', `The JSON is not valid: ${messageOf(error).slice(0, 200)}`)
  }
  // Printing a nested value again is recursive.
  checkDepth(value)
  if (isObject(value)) return value
  throw new Unreadable('bad-json', 'The JSON is an array; send one object a record.')
}
