import { randomUUID } from 'node:crypto'
import { tmpdir } from 'node:os'
import { join } from 'node:path'
import type * as DuckDb from '@duckdb/node-api'
import { messageOf, StreamscoreError } from '../../../base/errors.ts'

/** Past this, DuckDB spills to disk, so a file may be larger than memory. A query can SET another limit. */
const MEMORY_LIMIT = '1GB'

function queryError(cause: unknown): StreamscoreError {
  const message = messageOf(cause).replace(/^Failed to extract statements: /, '')
  const advice = /Table with name predictions does not exist/i.test(message)
    ? 'There is no table of predictions without --model.'
    : message
  return new StreamscoreError('bad-input', `The query failed. ${advice}`, { cause })
}

/** A throwaway DuckDB. The package is optional, and only `open` loads it. */
export class Database {
  readonly connection: DuckDb.DuckDBConnection
  readonly #duckdb: typeof DuckDb
  readonly #instance: DuckDb.DuckDBInstance

  private constructor(
    duckdb: typeof DuckDb,
    instance: DuckDb.DuckDBInstance,
    connection: DuckDb.DuckDBConnection,
  ) {
    this.#duckdb = duckdb
    this.#instance = instance
    this.connection = connection
  }

  static async open(): Promise<Database> {
    const duckdb = await import('@duckdb/node-api').catch((cause) => {
      const advice = 'Run "npm install --include=optional" where streamscore is installed'
      const message = `sql needs the optional package @duckdb/node-api, which did not load. ${advice}.`
      throw new StreamscoreError('missing-dependency', message, { cause })
    })
    const instance = await duckdb.DuckDBInstance.create(':memory:', {
      memory_limit: MEMORY_LIMIT,
      temp_directory: join(tmpdir(), `streamscore-sql-${randomUUID()}`),
      // A query must not download code unless it says INSTALL.
      autoinstall_known_extensions: 'false',
    })
    return new Database(duckdb, instance, await instance.connect())
  }

  /** Finds a typing mistake before a large file has been loaded. */
  async checkSyntax(sql: string): Promise<void> {
    if (/^[\s;]*$/.test(sql)) throw new StreamscoreError('usage', 'The query is empty.')
    await this.connection.extractStatements(sql).catch((cause) => Promise.reject(queryError(cause)))
  }

  /** The result of the last statement, as JSON values. */
  async query(sql: string): Promise<{ names: string[]; chunks: AsyncIterable<unknown[][]> }> {
    // Not streamed: DuckDB ends a stream in silence when a late row fails, and half an answer would pass for all.
    const result = await this.connection.run(sql).catch((cause) => Promise.reject(queryError(cause)))
    const { DuckDBDecimalValue, JsonDuckDBValueConverter } = this.#duckdb
    // DuckDB's own conversion makes text of every count and decimal.
    const convert: DuckDb.DuckDBValueConverter<DuckDb.Json> = (value, type, inner) => {
      if (typeof value === 'bigint' && Number.isSafeInteger(Number(value))) return Number(value)
      return value instanceof DuckDBDecimalValue
        ? value.toDouble()
        : JsonDuckDBValueConverter(value, type, inner)
    }
    return { names: result.deduplicatedColumnNames(), chunks: result.yieldConvertedRows(convert) }
  }

  close(): void {
    this.connection.closeSync()
    this.#instance.closeSync()
  }
}
