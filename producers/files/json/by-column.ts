import { StreamscoreError } from '../../../base/errors.ts'
import { counted, oneLine } from '../../../base/text/terminal.ts'
import type { Hints } from '../row.ts'
import type { Parser } from '../text-window.ts'
import type { JsonCursor } from './cursor.ts'

/** No row is whole until the last column has been read, so all of the file is held. */
const MOST_CHARACTERS = 256 * 2 ** 20

interface Column {
  name: string
  /** The JSON text of each row's value. */
  values: string[]
}

function tooLarge(file: string): StreamscoreError {
  const cause = `${file} is JSON stored by column, and is over the limit for that, ${MOST_CHARACTERS / 2 ** 20} MiB`
  const advice =
    "Save it as Parquet, CSV or JSON Lines, which pandas writes with orient='records', lines=True"
  return new StreamscoreError('too-large', `${cause}. ${advice}.`)
}

function* rowsOf(columns: readonly Column[], indexes: Iterable<string>): Generator<[string, string]> {
  const keys = columns.map(({ name }) => JSON.stringify(name))
  let row = 0
  for (const index of indexes) {
    yield [index, `{${columns.map(({ values }, i) => `${keys[i]}:${values[row] ?? 'null'}`).join(',')}}`]
    row++
  }
}

/**
 * Reads an object of columns, each a list or an object by index, as pandas and R write them. Gives each row's index
 * and its JSON text as a record.
 */
export function* rowsByColumn(
  cursor: JsonCursor,
  { file, size = 0, loading }: Hints,
): Parser<never, Iterable<[string, string]>> {
  if (size > MOST_CHARACTERS) throw tooLarge(file)
  const columns: Column[] = []
  const rowOfIndex = new Map<string, number>()
  let characters = 0
  cursor.window.at++
  for (let name = yield* cursor.key(); name !== undefined; name = yield* cursor.key()) {
    const column = `the column "${oneLine(name, 40)}"`
    const opening = yield* cursor.peek()
    if (opening !== '[' && opening !== '{')
      throw cursor.broken(`stores a table by column, but ${column} is not a list`)
    cursor.window.at++
    const values: string[] = []
    const nextIndex = function* (): Parser<never, string | undefined> {
      if (opening === '{') return yield* cursor.key()
      return (yield* cursor.closes(']')) ? undefined : String(values.length)
    }
    const rowsBefore = rowOfIndex.size
    for (let index = yield* nextIndex(); index !== undefined; index = yield* nextIndex()) {
      const row = rowOfIndex.get(index) ?? rowOfIndex.size
      if (values[row] !== undefined)
        throw cursor.broken(`has the index "${oneLine(index, 40)}" twice in ${column}`)
      rowOfIndex.set(index, row)
      values[row] = yield* cursor.value()
      characters += index.length + values[row].length + 4
      if (row % 1000 === 0 && characters < size) loading?.(characters / size)
      if (characters > MOST_CHARACTERS) throw tooLarge(file)
    }
    if (opening === '[' && columns.length > 0 && values.length !== rowsBefore) {
      throw cursor.broken(
        `has ${counted(values.length, 'value')} in ${column}, and ${rowsBefore} in those before it`,
      )
    }
    columns.push({ name, values })
  }
  return rowsOf(columns, rowOfIndex.keys())
}
