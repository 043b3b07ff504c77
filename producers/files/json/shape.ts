import { fieldOf } from '../../../schemas/dataset/column-names.ts'
import { knownNames } from '../header.ts'
import { endOfValue, nameOf } from './cursor.ts'

/** The keys under which APIs put their records. Socrata's is `data`, CKAN's `records`, and a map's `features`. */
export const WRAPPER_KEYS = /^(data|records|rows|items|inspections|results|value|features)$/i
/** Where CKAN and ArcGIS put such a wrapper, or a list of them, inside another. */
export const INNER_WRAPPER_KEYS = /^(result|featureCollection|layers|featureSet)$/
/** A list of features starts so. One that a record has, of its product's features say, does not. */
const FEATURES = /^\[\s*\{\s*("id"\s*:[^,]*,\s*)?"(type"\s*:\s*"Feature|properties|attributes|geometry|bbox)"/
/** No row is this long, so an object that shows a table's shape for this long is one. */
const TELLING_CHARACTERS = 1024 * 1024
const TELLING_KEYS = 50

interface Member {
  name: string
  /** Where its value starts and ends; -1 if it runs past the text. */
  start: number
  end: number
}

/** The members of the object at `at`, as far as the text goes. */
function* membersAt(text: string, at: number): Generator<Member, void> {
  const member = /\s*[{,]\s*("(?:[^"\\\r\n]|\\.)*")\s*:\s*(?=\S)/y
  for (let end = at; end >= 0; ) {
    member.lastIndex = end
    const key = member.exec(text)?.[1]
    if (key === undefined) return
    end = endOfValue(text, member.lastIndex)
    yield { name: nameOf(key), start: member.lastIndex, end }
  }
}

/** Whether an object that has been read up to `at` ends there, or is a damaged line of JSON Lines. */
function endsAt(text: string, at: number): boolean {
  return at >= 0 && /^\s*(\{\s*)?\}|[\r\n][ \t]*\{/.test(text.slice(at))
}

/** Whether the object at `at`, or the first in a list, wraps a list of records; undefined if the text ends too soon. */
export function isWrapper(
  text: string,
  at: number,
  expected: readonly string[],
  depth = 0,
): boolean | undefined {
  const opening = /^(\[\s*)?(\S)/.exec(text.slice(at))
  if (opening?.[2] !== '{' || depth > 4)
    return opening?.[2] === '[' && !text.slice(at + 1).trim() ? undefined : false
  let reached = at + opening[0].length - 1
  let previous = ''
  for (const { name, start, end } of membersAt(text, reached)) {
    const value = text.slice(start, start + 200)
    const holdsRows = name === 'features' ? FEATURES.test(value) : /^\[\s*[[\]{]/.test(value)
    if (WRAPPER_KEYS.test(name) && holdsRows) return true
    if (name === 'type' && value.startsWith('"FeatureCollection"')) return true
    // pandas' "split" has its index, of any length, between the names and the rows.
    if (previous === 'columns' && name === 'index' && value.startsWith('[')) return true
    if (INNER_WRAPPER_KEYS.test(name) && isWrapper(text, start, expected, depth + 1)) return true
    if (fieldOf(name) === 'id' || fieldOf(name) === 'violations' || expected.includes(name)) return false
    previous = name
    reached = end
  }
  return endsAt(text, reached) ? false : undefined
}

function keysAt(text: string, at: number): string[] {
  const keys: string[] = []
  for (const { name } of membersAt(text, at)) if (keys.push(name) === TELLING_KEYS) break
  return keys
}

function areAlike(keys: readonly string[], others: readonly string[]): boolean {
  return keys.filter((key) => others.includes(key)).length >= Math.min(keys.length, others.length) / 2
}

/** Of an object of objects, whether the outer keys or the inner ones name the columns. */
function orientation(outer: string[], inner: string[], expected: readonly string[]): Storage {
  const areNumbers = (keys: string[]): boolean => keys.every((key) => /^\d+$/.test(key))
  if (areNumbers(inner)) return 'by column'
  if (areNumbers(outer)) return 'by index'
  if (outer.length === 1) return 'one record'
  const lead = knownNames(outer, expected) - knownNames(inner, expected) || inner.length - outer.length
  return lead > 0 ? 'by column' : 'by index'
}

export type Storage = 'by column' | 'by index' | 'under one key' | 'one record'

/**
 * How the object that a file starts with stores a table; undefined if the text ends too soon. Its members must be
 * all lists or all objects with like keys, and nothing may follow it: otherwise it is a record with nested values.
 */
export function storageOf(
  text: string,
  at: number,
  ended: boolean,
  expected: readonly string[],
): Storage | undefined {
  const members: Member[] = []
  for (const member of membersAt(text, at)) {
    const [first = member] = members
    if (!'[{'.includes(text[member.start]) || text[member.start] !== text[first.start]) return 'one record'
    const isSecondObject = members.push(member) === 2 && member.end >= 0 && text[first.start] === '{'
    if (isSecondObject && !areAlike(keysAt(text, first.start), keysAt(text, member.start)))
      return 'one record'
  }
  const end = endOfValue(text, at)
  const reached = members.at(-1)?.end ?? at
  if (end >= 0 ? /^\s*[^\s`\p{Cc}]/u.test(text.slice(end)) : endsAt(text, reached)) return 'one record'
  if (!ended && text.length - at < TELLING_CHARACTERS) return undefined
  if (members.length === 0) return 'one record'
  const [{ start, end: firstEnd }] = members
  if (text[start] === '[') {
    return members.length === 1 && /^\[\s*\{/.test(text.slice(start)) ? 'under one key' : 'by column'
  }
  if (INNER_WRAPPER_KEYS.test(members[0].name) && isWrapper(text, start, expected)) return 'one record'
  if (firstEnd < 0 && !ended) return 'by column'
  return orientation(
    members.map(({ name }) => name),
    keysAt(text, start),
    expected,
  )
}

/** Whether the object at `at` is laid out over several lines, as `jq` prints them. */
export function spansLines(text: string, at: number): boolean | undefined {
  if (text[at] !== '{') return false
  const start = text.slice(at)
  if (/^[^\r\n]*\}[ \t,]*[\r\n]/.test(start)) return false
  const second = /[\r\n]\s*(\S)/.exec(start)?.[1]
  return second === undefined ? undefined : second === '"'
}
