import { Input as FileInput, type InputOptions } from '../../producers/files/input.ts'
import type { Shape } from '../../schemas/dataset/column-plan.ts'
import { type InputSummary, InputTally } from '../output/input-tally.ts'
import { expected, oneOf, optional, repeated, text, toggle, type Values } from './option.ts'

export type { InputSummary }
export type Input = FileInput<InputTally>

function assignment(given: string): [name: string, header: string] {
  const match = /^([^=]+)=(.+)$/s.exec(given) ?? expected('NAME=HEADER, such as violations=Notes')
  return [match[1].trim(), match[2].trim()]
}

function separator(given: string): string {
  if (given === 'tab' || given === '\\t') return '\t'
  return /^[^"\r\n]$/.test(given) ? given : expected('one character, or tab')
}

function columnNames(given: string): string[] {
  const names = given.split(',').map((name) => name.trim())
  return names.some(Boolean)
    ? names
    : expected('names with commas between them, such as id,violations,results')
}

export const inputOptions = {
  joinRows: toggle('make one report of the rows that share an id'),
  column: repeated('NAME=HEADER', 'name a column outright, as in violations=Notes', assignment),
  dateOrder: optional(
    'ORDER',
    'how to read 1/2/2024: month-first or day-first (default: as the rest of the file shows)',
    oneOf('month-first', 'day-first'),
  ),
  encoding: optional('NAME', 'the code page of a text file (default: Unicode, else windows-1252)', text),
  separator: optional('CHAR', 'what separates the cells of a text file (default: detected)', separator),
  quotes: optional(
    'STYLE',
    'how a text file writes a quote inside a cell: double (""), backslash (\\") or none (default: detected)',
    oneOf('double', 'backslash', 'none'),
  ),
  header: optional(
    'NAMES',
    'the columns of a table that has no header, as in results,violations',
    columnNames,
  ),
  member: optional('NAME', 'the file to read in a zip archive (default: its one table)', text),
  sheet: optional('NAME', 'the sheet of a workbook (default: the one with the table)', text),
  rejects: optional('FILE', 'keep the rows that cannot be read here, as CSV', text),
  strict: toggle('fail if any row cannot be read, or may have been misread'),
}

/** The help for an argument that names files to read. */
export const FILE_FORMATS =
  'CSV, TSV, JSON, xlsx or Parquet, zipped or not, or a folder of part files; - is standard input'

/** For a file that no flag is about, such as the guard file. */
export function defaultInputOptions(): Values<typeof inputOptions> {
  const defaults = Object.entries(inputOptions).map(([key, option]) => [key, option.resolve([])])
  return Object.fromEntries(defaults)
}

/** `-` is standard input. Nothing is read until `check` or `batches` is called. */
export function openInput(
  files: readonly string[],
  options: Values<typeof inputOptions> & Pick<InputOptions, 'mayLackIds'>,
  shape: Shape,
): Input {
  return new FileInput(files, options, shape, new InputTally(options, shape.dataset))
}
