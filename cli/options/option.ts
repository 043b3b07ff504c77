import { StreamscoreError } from '../../base/errors.ts'

/** One setting. Its key in an option table gives its names: `dataDir` is `--data-dir` and STREAMSCORE_DATA_DIR. */
export interface Option<T> {
  kind: 'switch' | 'value' | 'list' | 'subset'
  help: string
  /** The value's name in help, such as `FILE`. */
  placeholder?: string
  /** The default, written as a user would. */
  fallback?: string
  /** Turns what the user gave (nothing, one text, or several for a list) into the value. */
  resolve(texts: readonly string[]): T
}

export type OptionTable = Record<string, Option<unknown>>
export type Values<Table extends OptionTable> = { [Key in keyof Table]: ReturnType<Table[Key]['resolve']> }
export type Parser<T> = (text: string) => T

/** For parsers: the resolver adds the option's name and the text that was given. */
export function expected(what: string): never {
  throw new StreamscoreError('usage', `expected ${what}`)
}

export function toggle(help: string): Option<boolean> {
  const resolve = ([text = 'false']: readonly string[]): boolean =>
    /^(true|yes|1)$/i.test(text) || (/^(false|no|0)$/i.test(text) ? false : expected('true or false'))
  return { kind: 'switch', help, resolve }
}

export function optional<T>(placeholder: string, help: string, parse: Parser<T>): Option<T | undefined> {
  return { kind: 'value', placeholder, help, resolve: ([text]) => (text === undefined ? text : parse(text)) }
}

export function required<T>(placeholder: string, help: string, parse: Parser<T>): Option<T> {
  const resolve = ([text]: readonly string[]): T =>
    parse(text ?? expected(`${placeholder}, which is required`))
  return { kind: 'value', placeholder, help, resolve }
}

export function defaulted<T>(
  placeholder: string,
  help: string,
  parse: Parser<T>,
  fallback: string,
): Option<T> {
  return { kind: 'value', placeholder, help, fallback, resolve: ([text = fallback]) => parse(text) }
}

export function repeated<T>(placeholder: string, help: string, parse: Parser<T>): Option<T[]> {
  return { kind: 'list', placeholder, help, resolve: (texts) => texts.map((text) => parse(text)) }
}

/** Some of `choices`, with commas between them. The flag alone means all. */
export function subset<const Choice extends string>(help: string, ...choices: Choice[]): Option<Choice[]> {
  const choose = (name: string): Choice =>
    choices.find((choice) => choice === name.trim()) ?? expected(`some of ${choices.join(', ')}`)
  const resolve = ([text = 'false']: readonly string[]): Choice[] =>
    text === 'true' ? choices : text === 'false' ? [] : text.split(',').map(choose)
  return { kind: 'subset', placeholder: '[NAMES]', help, resolve }
}

export const text: Parser<string> = (given) => (given === '' ? expected('some text') : given)

export function integer(least: number, most: number = Number.MAX_SAFE_INTEGER): Parser<number> {
  const range = most === Number.MAX_SAFE_INTEGER ? `of ${least} or more` : `from ${least} to ${most}`
  return (given) =>
    /^\d+$/.test(given) && Number(given) >= least && Number(given) <= most
      ? Number(given)
      : expected(`a whole number ${range}`)
}

export const nonNegative: Parser<number> = (given) =>
  /^\d*\.?\d+$/.test(given) ? Number(given) : expected('a number of 0 or more')

export const fraction: Parser<number> = (given) =>
  /^\d*\.?\d+$/.test(given) && Number(given) > 0 && Number(given) <= 1
    ? Number(given)
    : expected('a number above 0 and at most 1, such as 0.1')

export function oneOf<const Choice extends string>(...choices: Choice[]): Parser<Choice> {
  return (given) => choices.find((choice) => choice === given) ?? expected(`one of ${choices.join(', ')}`)
}

const UNIT_MS: Record<string, number> = { ms: 1, s: 1e3, m: 6e4, h: 36e5, d: 864e5, w: 6048e5, y: 31_536e6 }

/** `500ms`, `5s`, `730d` and so on, in milliseconds. */
export const duration: Parser<number> = (given) => {
  if (given === '0') return 0
  const match = /^(\d*\.?\d+)(ms|[smhdwy])$/.exec(given)
  return match
    ? Math.round(Number(match[1]) * UNIT_MS[match[2]])
    : expected('a duration such as 500ms, 5s or 30d')
}

export const httpUrl: Parser<URL> = (given) =>
  URL.canParse(given) && /^https?:/i.test(given) ? new URL(given) : expected('an http:// or https:// address')

/** Records a second; `max` is Infinity. */
export const rate: Parser<number> = (given) => {
  if (given === 'max') return Number.POSITIVE_INFINITY
  return /^\d*\.?\d+$/.test(given) && Number(given) > 0 ? Number(given) : expected('a number above 0, or max')
}

export const jsonOption = { json: toggle('print JSON') }
