import { randomBytes } from 'node:crypto'
import { StreamscoreError } from '../../base/errors.ts'
import { type Param, type ParamTable, param, resolveParams } from './params.ts'

/** Values by column name: text, lists of tokens, sparse vectors, numbers, or anything of your own. */
export type Row = Readonly<Record<string, unknown>>

/** A stage as plain JSON: its type, and its parameters by name. */
export type StageSpec = { type: string; uid?: string; [parameter: string]: unknown }

/** What a stage learned, by name. It is saved bit for bit. */
export type Learned = Readonly<Record<string, Float64Array>>

export interface ColumnParams {
  inputCol: string
  outputCol: string
}

export const COLUMN_PARAMS: ParamTable<ColumnParams> = {
  inputCol: param.column('the column to read'),
  outputCol: param.column('the column to write'),
}

/** A step of a pipeline, with a uid and checked parameters. Stages never change once they are made. */
export abstract class Stage<Params extends object = object> {
  readonly type: string
  readonly uid: string
  readonly params: Readonly<Params>
  readonly #table: Record<string, Param<unknown>>

  constructor(type: string, table: ParamTable<Params>, given: Partial<Params> & { uid?: string }) {
    const { uid, ...values } = given
    // A uid becomes a folder's name when the stage is exported.
    if (uid !== undefined && (typeof uid !== 'string' || !/^[^/\\\p{Cc}]{1,200}$/u.test(uid))) {
      throw new StreamscoreError('bad-parameter', `${type}: uid must be a short name with no slash.`)
    }
    this.type = type
    this.uid = uid ?? `${type}_${randomBytes(6).toString('hex')}`
    this.params = resolveParams(uid ?? type, table, values)
    this.#table = table
  }

  /** The columns that it reads, label and weight aside. By default, `inputCols` or `inputCol`. */
  get inputs(): readonly string[] {
    const { inputCol, inputCols } = this.params as { inputCol?: string; inputCols?: string[] }
    return inputCols ?? (inputCol === undefined ? [] : [inputCol])
  }

  /** The columns that it adds. By default, `outputCol`. */
  get outputs(): readonly string[] {
    const { outputCol } = this.params as { outputCol?: string }
    return outputCol === undefined ? [] : [outputCol]
  }

  /** A line for each parameter: what it means, its default and its value. */
  explainParams(): string {
    const lines = Object.entries(this.params).map(([name, value]) => {
      const { doc, fallback } = this.#table[name]
      const usual = fallback === undefined ? '' : `default: ${JSON.stringify(fallback)}, `
      return `${name}: ${doc} (${usual}current: ${JSON.stringify(value)})`
    })
    return lines.join('\n')
  }

  toJSON(): StageSpec {
    const saved = Object.entries(this.params).filter(([name, value]) => {
      const { recent, fallback } = this.#table[name]
      return !recent || value !== fallback
    })
    return { type: this.type, uid: this.uid, ...Object.fromEntries(saved) }
  }

  /** Reads a column, or says which stage wanted what. */
  protected read<T>(row: Row, column: string, kind: string, is: (value: unknown) => value is T): T {
    const value = Object.hasOwn(row, column) ? row[column] : undefined
    if (is(value)) return value
    const found = value === undefined ? 'is missing' : 'holds something else'
    throw new StreamscoreError('bad-input', `${this.uid} needs ${kind} in "${column}", which ${found}.`)
  }
}

/** A stage that adds columns to a row. */
export abstract class Transformer<Params extends object = object> extends Stage<Params> {
  /** The new columns for one row. */
  abstract compute(row: Row): Row

  get learned(): Learned {
    return {}
  }

  transform(rows: Iterable<Row>): Row[] {
    return Array.from(rows, (row) => ({ ...row, ...this.compute(row) }))
  }
}

/** A stage that learns a transformer from rows. */
export abstract class Estimator<Params extends object = object> extends Stage<Params> {
  abstract fit(rows: readonly Row[]): Transformer
}
