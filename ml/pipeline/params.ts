import { StreamscoreError } from '../../base/errors.ts'

/** One parameter of a stage. With no `fallback` it must be given. */
export interface Param<T> {
  doc: string
  /** What a valid value is, to follow "must be". */
  expects: string
  accepts(value: unknown): boolean
  fallback?: T
  /** It is saved only when it differs from its default, so that releases that lack it can load the stage. */
  recent?: boolean
}

export type ParamTable<Params> = { readonly [Name in keyof Params]: Param<Params[Name]> }

/** What a stage's constructor takes: the parameters named in `Needed`, any of the others, and a uid. */
export type Given<Params, Needed extends keyof Params = never> = Pick<Params, Needed> &
  Partial<Params> & { uid?: string }

function isName(value: unknown): boolean {
  return typeof value === 'string' && value !== ''
}

/** The kinds of parameter that stages are made of. */
export const param = {
  column(doc: string, fallback?: string): Param<string> {
    return { doc, fallback, expects: "a column's name", accepts: isName }
  },
  columns(doc: string): Param<readonly string[]> {
    const accepts = (value: unknown): boolean =>
      Array.isArray(value) && value.length > 0 && value.every(isName)
    return { doc, accepts, expects: "a list of columns' names" }
  },
  text(doc: string, fallback?: string): Param<string> {
    return { doc, fallback, expects: 'text', accepts: (value) => typeof value === 'string' }
  },
  texts(doc: string, fallback?: readonly string[]): Param<readonly string[]> {
    const accepts = (value: unknown): boolean =>
      Array.isArray(value) && value.every((item) => typeof item === 'string')
    return { doc, fallback, accepts, expects: 'a list of texts' }
  },
  flag(doc: string, fallback: boolean): Param<boolean> {
    return { doc, fallback, expects: 'true or false', accepts: (value) => typeof value === 'boolean' }
  },
  integer(doc: string, fallback: number, least: number): Param<number> {
    const accepts = (value: unknown): boolean =>
      typeof value === 'number' && Number.isInteger(value) && value >= least && value < 2 ** 31
    return { doc, fallback, accepts, expects: `a whole number from ${least} to ${2 ** 31 - 1}` }
  },
  number(doc: string, fallback: number, least: number, most: number = Number.MAX_VALUE): Param<number> {
    const accepts = (value: unknown): boolean => typeof value === 'number' && value >= least && value <= most
    const range = most === Number.MAX_VALUE ? `of ${least} or more` : `from ${least} to ${most}`
    return { doc, fallback, accepts, expects: `a number ${range}` }
  },
  choice<const Choice extends string>(doc: string, choices: readonly Choice[]): Param<Choice> {
    const accepts = (value: unknown): boolean => choices.includes(value as Choice)
    return { doc, accepts, fallback: choices[0], expects: `one of ${choices.join(', ')}` }
  },
}

/** Fills in the defaults, and refuses what is unknown, missing or out of range. */
export function resolveParams<Params>(
  owner: string,
  table: ParamTable<Params>,
  given: Record<string, unknown>,
): Readonly<Params> {
  const refuse = (problem: string): never => {
    throw new StreamscoreError('bad-parameter', `${owner}: ${problem}.`)
  }
  for (const name of Object.keys(given)) {
    if (!Object.hasOwn(table, name)) {
      refuse(`there is no parameter "${name}"; it has ${Object.keys(table).join(', ')}`)
    }
  }
  const entries = Object.entries<Param<unknown>>(table).map(([name, { accepts, expects, fallback }]) => {
    const value = given[name] === undefined ? fallback : given[name]
    if (value === undefined) refuse(`${name} is required`)
    if (!accepts(value)) {
      refuse(`${name} must be ${expects}, not ${typeof value === 'number' ? value : JSON.stringify(value)}`)
    }
    return [name, value]
  })
  return Object.freeze(Object.fromEntries(entries))
}
