// The two small languages of a data set's description. Both are parsed, never run as code.
import { StreamscoreError } from '../../base/errors.ts'

export interface Expression<Result> {
  columns: string[]
  evaluate(read: (column: string) => string): Result
}

/** Text with columns in braces, such as `{System} {SystemAge}`. */
export function parseTemplate(template: string): Expression<string> {
  // Splitting at a group leaves the columns' names at the odd positions.
  const parts = template.split(/\{([^{}]+)\}/)
  if (parts.length === 1 || parts.some((part) => /[{}]/.test(part))) {
    const message = `The template "${template}" must name columns in braces, as in "{System} {SystemAge}".`
    throw new StreamscoreError('bad-config', message)
  }
  return {
    columns: parts.filter((_, i) => i % 2 === 1),
    evaluate: (read) => parts.map((part, i) => (i % 2 === 1 ? read(part) : part)).join(''),
  }
}

const NUMBER = /^[-+]?(\d+(\.\d*)?|\.\d+)(e[-+]?\d+)?$/i
const OPERAND = String.raw`(\{[^{}]+\}|[\p{L}\p{N}_.+-]+)`
const COMPARISON = new RegExp(String.raw`^\s*${OPERAND}\s*(<=|>=|==|!=|<|>|=)\s*${OPERAND}\s*$`, 'u')

const OPERATORS: Record<string, (a: number, b: number) => boolean> = {
  '<': (a, b) => a < b,
  '<=': (a, b) => a <= b,
  '>': (a, b) => a > b,
  '>=': (a, b) => a >= b,
  '=': (a, b) => a === b,
  '==': (a, b) => a === b,
  '!=': (a, b) => a !== b,
}

/** Two columns or numbers, compared as numbers. It is null for a record where either is not a number. */
export function parseComparison(comparison: string): Expression<boolean | null> {
  const [, left, operator, right] = COMPARISON.exec(comparison) ?? []
  if (operator === undefined || (NUMBER.test(left) && NUMBER.test(right))) {
    const shape =
      'a column with a column or a number, as in "ActualTemp > TargetTemp" or "{Final score} <= 85"'
    throw new StreamscoreError('bad-config', `The label "${comparison}" must compare ${shape}.`)
  }
  const operands = [left, right].map((text) => ({
    text,
    column: NUMBER.test(text) ? undefined : text.replace(/^\{|\}$/g, ''),
  }))
  return {
    columns: operands.flatMap(({ column }) => column ?? []),
    evaluate: (read) => {
      const [a, b] = operands.map(({ text, column }) => (column === undefined ? text : read(column).trim()))
      return NUMBER.test(a) && NUMBER.test(b) ? OPERATORS[operator](Number(a), Number(b)) : null
    },
  }
}
