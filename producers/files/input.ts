import { StreamscoreError } from '../../base/errors.ts'
import { bindColumns, lacking, missingColumn } from '../../schemas/dataset/binding.ts'
import { type ColumnPlan, planColumns, type Shape } from '../../schemas/dataset/column-plan.ts'
import type { Inspection } from '../../schemas/records.ts'
import type { FileEvents, FileOptions, InspectionFile } from './inspection-file.ts'

export interface InputOptions extends Omit<FileOptions, 'plan' | 'prepare'> {
  /** Headers that the user has named outright, each after the field that it fills. */
  column: readonly (readonly [name: string, header: string])[]
}

/** Hears what becomes of the rows. */
export interface InputListener {
  readonly summary: unknown
  sawColumns(names: readonly string[]): void
  openRejects(inputs: readonly string[]): Promise<void>
  eventsOf(file: string): FileEvents
  kept(records: readonly Inspection[]): void
  finish(): void
}

/** An outcome finds its report by id. Generated ids come out the same only from the reports' own columns. */
function checkOutcomeIds(file: string, names: string[], plan: ColumnPlan): void {
  const binding = bindColumns(names, [], plan, file)
  const reportColumns = plan.derived.includes('violations') ? plan.keep : ['violations']
  if (names.length > 0 && binding.fields.id < 0 && lacking(binding, reportColumns).length > 0) {
    throw missingColumn(file, 'id', names, plan)
  }
}

/** The files of one command, as inspections. Call `finish` once `batches` has been read. */
export class Input<Listener extends InputListener = InputListener> {
  readonly #paths: readonly string[]
  readonly #options: InputOptions
  readonly #shape: Shape
  readonly #listener: Listener
  #files: Promise<InspectionFile[]> | undefined

  constructor(paths: readonly string[], options: InputOptions, shape: Shape, listener: Listener) {
    this.#paths = paths
    this.#options = options
    this.#shape = shape
    this.#listener = listener
  }

  /** The counts so far. */
  get summary(): Listener['summary'] {
    return this.#listener.summary
  }

  /** Fails for a missing file or column. No row is used up, even of a pipe. */
  async check(): Promise<void> {
    await this.#open()
  }

  async *batches(): AsyncIterable<Inspection[]> {
    for (const file of await this.#open()) {
      try {
        for await (const batch of file.batches(this.#listener.eventsOf(file.source.name))) {
          this.#listener.kept(batch)
          yield batch
        }
      } finally {
        await file.source.close()
      }
    }
  }

  /** Says what was kept and dropped. Fails if a row was dropped under `--strict`, or if every row was. */
  async finish(): Promise<void> {
    this.#listener.finish()
  }

  #open(): Promise<InspectionFile[]> {
    this.#files ??= this.#openAll()
    return this.#files
  }

  async #openAll(): Promise<InspectionFile[]> {
    const [{ InspectionFile }, { openSource }] = await Promise.all([
      import('./inspection-file.ts'),
      import('./source.ts'),
    ])
    if (this.#paths.filter((path) => path === '-').length > 1) {
      throw new StreamscoreError('usage', 'Standard input (-) can be read only once.')
    }
    const plan = planColumns(this.#shape, this.#options.column)
    const prepare = (record: Inspection): Inspection => this.#shape.dataset.prepare(record)
    const files: InspectionFile[] = []
    for (const path of this.#paths) {
      const file = new InspectionFile(await openSource(path), { ...this.#options, plan, prepare })
      const names = await file.check()
      if (this.#shape.outcomesOnly) checkOutcomeIds(file.source.name, names, plan)
      this.#listener.sawColumns(names)
      files.push(file)
    }
    await this.#listener.openRejects(this.#paths)
    return files
  }
}
