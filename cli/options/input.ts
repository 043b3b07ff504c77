import { StreamscoreError } from '../../base/errors.ts'
import type { InspectionFile } from '../../producers/files/inspection-file.ts'
import { bindColumns, isField, type Layout, lacking, missingColumn } from '../../schemas/dataset/binding.ts'
import { fieldOf, nameKey } from '../../schemas/dataset/column-names.ts'
import type { Dataset } from '../../schemas/dataset/dataset.ts'
import type { Inspection, InspectionField } from '../../schemas/records.ts'
import { InputReport, type InputSummary } from '../output/input-report.ts'
import { expected, oneOf, optional, repeated, text, toggle, type Values } from './option.ts'

export type { InputSummary }

function assignment(given: string): [name: string, header: string] {
  const match = /^([^=]+)=(.+)$/s.exec(given) ?? expected('NAME=HEADER, such as violations=Notes')
  return [match[1].trim(), match[2].trim()]
}

function separator(given: string): string {
  if (given === 'tab' || given === '\\t') return '\t'
  return /^[^"\r\n]$/.test(given) ? given : expected('one character, or tab')
}

export const inputOptions = {
  column: repeated('NAME=HEADER', 'name a column outright, as in violations=Notes', assignment),
  dateOrder: optional(
    'ORDER',
    'how to read 1/2/2024: month-first or day-first (default: as the rest of the file shows)',
    oneOf('month-first', 'day-first'),
  ),
  encoding: optional('NAME', 'the code page of a text file (default: Unicode, else windows-1252)', text),
  separator: optional('CHAR', 'what separates the cells of a text file (default: detected)', separator),
  sheet: optional('NAME', 'the sheet of a workbook (default: the one with the table)', text),
  rejects: optional('FILE', 'keep the rows that cannot be read here, as CSV', text),
  strict: toggle('fail if any row cannot be read'),
}

/** For a file that no flag is about, such as the guard file. */
export function defaultInputOptions(): Values<typeof inputOptions> {
  const defaults = Object.entries(inputOptions).map(([key, option]) => [key, option.resolve([])])
  return Object.fromEntries(defaults)
}

export interface Shape {
  dataset: Dataset
  /** The columns that the pipeline reads. */
  inputColumns: readonly string[]
  /** Only ids and results are wanted, so the file need have no text. */
  outcomesOnly?: boolean
}

/** What the data set asks of a table, with the user's `--column` flags on top. */
export async function layoutFor(
  flags: Values<typeof inputOptions>['column'],
  { dataset, inputColumns, outcomesOnly }: Shape,
): Promise<Layout> {
  const { layoutOf } = await import('../../ml/pipeline/recipe.ts')
  const { columns, keep: features, keepIfPresent, needsText, id } = layoutOf(dataset, inputColumns)
  const keep = [...new Set([...features, ...keepIfPresent])]
  const named: Record<string, string> = {}
  for (const [name, header] of flags) {
    const targets = [fieldOf(name) ?? [], keep.filter((kept) => nameKey(kept) === nameKey(name))].flat()
    if (targets.length === 0) {
      const known = ['id', 'violations', 'results', 'date', 'name', ...keep.filter((kept) => !isField(kept))]
      const example = `such as ${known.join(', ')}`
      throw new StreamscoreError('usage', `--column: "${name}" is not a column that is read, ${example}.`)
    }
    for (const target of targets) named[target] = header
  }
  const derived: InspectionField[] = []
  if (id === false) derived.push('id')
  if (dataset.sourcesOf('violations')[0] !== 'violations' && !columns.violations) derived.push('violations')
  const forReports = [...(needsText ? ['violations'] : []), ...features, ...Object.keys(columns)]
  const forOutcomes = keepIfPresent.length > 0 ? [] : ['results']
  return {
    columns: { ...columns, ...named },
    keep,
    required: [...(outcomesOnly ? forOutcomes : forReports), ...Object.keys(named)],
    derived: derived.filter((field) => !(field in named)),
  }
}

/** An outcome finds its report by id. Generated ids come out the same only from the reports' own columns. */
function checkOutcomeIds(file: string, names: string[], layout: Layout): void {
  const binding = bindColumns(names, [], layout, file)
  const reportColumns = layout.derived.includes('violations') ? layout.keep : ['violations']
  if (names.length > 0 && binding.fields.id < 0 && lacking(binding, reportColumns).length > 0) {
    throw missingColumn(file, 'id', names, layout)
  }
}

/** The files of one command, as inspections. Call `finish` once `batches` has been read. */
export class Input {
  readonly #paths: readonly string[]
  readonly #options: Values<typeof inputOptions>
  readonly #shape: Shape
  readonly #report: InputReport
  #files: Promise<InspectionFile[]> | undefined

  constructor(paths: readonly string[], options: Values<typeof inputOptions>, shape: Shape) {
    this.#paths = paths
    this.#options = options
    this.#shape = shape
    this.#report = new InputReport(options, shape.dataset)
  }

  /** The counts so far. */
  get summary(): InputSummary {
    return this.#report.summary
  }

  /** Fails for a missing file or column. No row is used up, even of a pipe. */
  async check(): Promise<void> {
    await this.#open()
  }

  async *batches(): AsyncIterable<Inspection[]> {
    for (const file of await this.#open()) {
      try {
        for await (const batch of file.batches(this.#report.eventsOf(file.source.name))) {
          this.#report.kept(batch)
          yield batch
        }
      } finally {
        await file.source.close()
      }
    }
  }

  /** Says what was kept and dropped. Fails if a row was dropped under `--strict`, or if every row was. */
  async finish(): Promise<void> {
    this.#report.finish()
  }

  #open(): Promise<InspectionFile[]> {
    this.#files ??= this.#openAll()
    return this.#files
  }

  async #openAll(): Promise<InspectionFile[]> {
    const [{ InspectionFile }, { openSource }] = await Promise.all([
      import('../../producers/files/inspection-file.ts'),
      import('../../producers/files/source.ts'),
    ])
    if (this.#paths.filter((path) => path === '-').length > 1) {
      throw new StreamscoreError('usage', 'Standard input (-) can be read only once.')
    }
    const layout = await layoutFor(this.#options.column, this.#shape)
    const prepare = (record: Inspection): Inspection => this.#shape.dataset.prepare(record)
    const files: InspectionFile[] = []
    for (const path of this.#paths) {
      const file = new InspectionFile(await openSource(path), { ...this.#options, layout, prepare })
      const names = await file.check()
      if (this.#shape.outcomesOnly) checkOutcomeIds(file.source.name, names, layout)
      this.#report.sawColumns(names)
      files.push(file)
    }
    await this.#report.openRejects(this.#paths)
    return files
  }
}

/** `-` is standard input. Nothing is read until `check` or `batches` is called. */
export function openInput(
  files: readonly string[],
  options: Values<typeof inputOptions>,
  shape: Shape,
): Input {
  return new Input(files, options, shape)
}
