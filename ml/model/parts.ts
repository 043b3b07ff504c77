// Explains a score by the parts of the text, such as its violations or its sentences, which say more than its words.
import { columnTitle } from '../../base/text/column-title.ts'
import { oneLine } from '../../base/text/terminal.ts'
import { columnOf, isField } from '../../schemas/dataset/columns.ts'
import type { Columns, Dataset } from '../../schemas/dataset/dataset.ts'
import type { Explanation } from './explain.ts'
import type { Model } from './model.ts'
import type { Span } from './occurrences.ts'

export interface Part {
  text: string
  /** Of each class, had the text been this part alone. */
  probability: number[]
  /** Where it is in the text, in UTF-16 units. */
  span: Span
}

export interface Parts {
  /** The most telling for the predicted class first. */
  parts: Part[]
  /** Says so if the report has no text, or if a field and not the text decided it. */
  remark: string | null
}

export type Reasons = Explanation & Parts

/** Beyond this many parts, the rest of a text is the last one. */
const MOST_PARTS = 500
/** Some of Chicago's exports have a line break in place of the bar. */
const CHICAGO_BREAKS = / \| |\n(?=\d{1,2}\. [A-Z"])/g
/** A full stop ends no sentence after a list's number, an initial or a common abbreviation. */
const SENTENCE_BREAKS =
  /\n| \| |(?<=[。！？।؟])|(?<=[.!?]["'’”)]?)(?<!(?:^|[\s.(])(?:\d{1,2}|\p{L}|mrs?|ms|dr|st|no|vs)\.)\s/giu

function breaksOf({ spec }: Dataset): RegExp {
  if (spec.parts !== undefined) return new RegExp(spec.parts.replace(/[$()*+.?[\\\]^{|}]/g, '\\$&'), 'g')
  return spec.text === undefined ? CHICAGO_BREAKS : SENTENCE_BREAKS
}

/** Where each part of a text is, less its padding. */
export function partSpans(text: string, dataset: Dataset): Span[] {
  const spans: Span[] = []
  const add = (from: number, to: number): void => {
    const rest = text.slice(from, to).trimStart()
    if (rest !== '') spans.push([to - rest.length, to - rest.length + rest.trimEnd().length])
  }
  let start = 0
  for (const { index, 0: separator } of text.matchAll(breaksOf(dataset))) {
    if (spans.length === MOST_PARTS - 1) break
    add(start, index)
    start = index + separator.length
  }
  add(start, text.length)
  return spans
}

function rankedParts(model: Model, record: Columns, predicted: number): Part[] {
  const scored = partSpans(record.violations, model.dataset).map((span) => {
    const text = record.violations.slice(...span)
    const { probability } = model.score({ ...record, violations: text })
    // A probability near 1 has rounded off the differences that the small ones still show.
    const doubt = probability.reduce((sum, each, label) => (label === predicted ? sum : sum + each), 0)
    return { part: { text, probability, span }, doubt }
  })
  return scored.sort((a, b) => a.doubt - b.doubt).map(({ part }) => part)
}

function without(record: Columns, columns: readonly string[]): Columns {
  const blanks = (own: boolean): object =>
    Object.fromEntries(columns.filter((name) => isField(record, name) === own).map((name) => [name, '']))
  return { ...record, ...blanks(true), extra: { ...record.extra, ...blanks(false) } }
}

/** The field that did most for the prediction, if without the fields it would have been another class. */
function decidingField(model: Model, record: Columns, predicted: number): string | undefined {
  const fields = model.inputColumns.filter((column) => column !== 'violations')
  if (fields.length === 0 || model.score(without(record, fields)).prediction === predicted) return undefined
  const left = fields.map((field) => model.score(without(record, [field])).probability[predicted])
  return fields[left.indexOf(Math.min(...left))]
}

function remarkOn(model: Model, record: Columns, field: string | undefined): string | null {
  const named =
    field && `The field "${columnTitle(field)}" (${oneLine(columnOf(record, field), 80) || 'empty'})`
  if (record.violations.trim() !== '') return named ? `${named} decided this, and not the text.` : null
  const rest = model.inputColumns.length > 1 ? 'its fields and ' : ''
  return `This report has no text. ${named ? `${named} decided it.` : `The model went by ${rest}what such reports usually get.`}`
}

export function partsOf(model: Model, record: Columns): Parts {
  if (!model.inputColumns.includes('violations')) return { parts: [], remark: null }
  const { prediction } = model.score(record)
  return {
    parts: rankedParts(model, record, prediction),
    remark: remarkOn(model, record, decidingField(model, record, prediction)),
  }
}

export function reasonsFor(model: Model, record: Columns): Reasons {
  return { ...model.explain(record), ...partsOf(model, record) }
}
