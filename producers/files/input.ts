import { StreamscoreError } from '../../base/errors.ts'
import { oneLine } from '../../base/text/terminal.ts'
import { bindColumns, type Choice, lacking, missingColumn } from '../../schemas/dataset/binding.ts'
import { type ColumnPlan, planColumns, type Shape } from '../../schemas/dataset/column-plan.ts'
import type { Inspection } from '../../schemas/records.ts'
import type { FileEvents, FileOptions, InspectionFile } from './inspection-file.ts'
import type { JoinEvents, Rows } from './join/join-rows.ts'
import { joiningOf } from './join/joined-report.ts'
import { TextCheck } from './text-check.ts'

export interface InputOptions extends Omit<FileOptions, 'plan' | 'prepare' | 'loading'> {
  /** Headers that the user has named outright, each after the field that it fills. */
  column: readonly (readonly [name: string, header: string])[]
  /** Whether the rows that share an id are one report. */
  joinRows?: boolean
  /** Whether a file with no ids is then read as it is, and not refused. */
  mayLackIds?: boolean
}

/** Hears what becomes of the rows. */
export interface InputListener {
  readonly summary: { choices: readonly Choice[] }
  sawColumns(names: readonly string[]): void
  loading(share: number): void
  openRejects(inputs: readonly string[]): Promise<void>
  /** For one file, or for the joining of all. Each shows only the first warning on a topic. */
  events(): FileEvents & JoinEvents
  kept(records: readonly Inspection[]): void
  /** `remark` is what there is to say of the column that the text was read from. */
  finish(remark?: { isWarning: boolean; message: string }): void
}

/** An outcome finds its report by id. Generated ids come out the same only from the reports' own columns. */
function checkOutcomeIds(file: string, names: string[], plan: ColumnPlan): void {
  const binding = bindColumns(names, [], plan, file)
  const reportColumns = plan.derived.includes('violations') ? plan.keep : ['violations']
  if (names.length > 0 && binding.fields.id < 0 && lacking(binding, reportColumns).length > 0) {
    throw missingColumn(file, 'id', names, plan)
  }
}

/** Without ids, no rows would be joined, and nobody would know. */
function checkJoinIds(file: string, names: string[], plan: ColumnPlan): void {
  if (names.length === 0 || lacking(bindColumns(names, [], plan, file), ['id']).length === 0) return
  const { message } = missingColumn(file, 'id', names, plan)
  throw new StreamscoreError('bad-input', `--join-rows joins the rows that share an id, but ${message}`)
}

/** The files of one command, as inspections. Call `finish` once `batches` has been read. */
export class Input<Listener extends InputListener = InputListener> {
  readonly #paths: readonly string[]
  readonly #options: InputOptions
  readonly #shape: Shape
  readonly #listener: Listener
  readonly #text = new TextCheck()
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
    for await (const batch of this.#options.joinRows ? this.#joined() : this.#unjoined()) {
      this.#listener.kept(batch)
      this.#text.add(batch)
      yield batch
    }
  }

  /** Says what was kept and dropped. Fails if a row was dropped under `--strict`, or if every row was. */
  async finish(): Promise<void> {
    const text = this.#listener.summary.choices.find(({ field }) => field === 'violations')
    const plan = planColumns(this.#shape, this.#options.column)
    this.#listener.finish(text && !this.#shape.outcomesOnly ? this.#text.remark(text, plan) : undefined)
  }

  async *#rows(): AsyncGenerator<Rows, void> {
    const files = await this.#open()
    try {
      for (const file of files) {
        yield* file.batches(this.#listener.events())
        await file.close()
      }
    } finally {
      await Promise.all(files.map((file) => file.close()))
    }
  }

  async *#joined(): AsyncGenerator<Inspection[], void> {
    const { joinRows } = await import('./join/join-rows.ts')
    yield* joinRows(this.#rows(), joiningOf(this.#shape.dataset), this.#listener.events())
  }

  async *#unjoined(): AsyncGenerator<Inspection[], void> {
    const { RepeatedIds } = await import('./join/repeated-ids.ts')
    let seen = this.#shape.outcomesOnly ? undefined : new RepeatedIds()
    for await (const { file, records, lines } of this.#rows()) {
      const again = records.findIndex((record) => seen?.repeats(record))
      if (again >= 0) {
        const cause = `the id ${oneLine(records[again].id, 60)} comes again with another text`
        const advice = 'Each row is read as a report. If a report has several rows, add --join-rows'
        this.#listener.events().warn('repeated', `${file}, line ${lines[again]}: ${cause}. ${advice}.`)
        seen = undefined
      }
      yield records
    }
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
    const loading = (share: number): void => this.#listener.loading(share)
    const files: InspectionFile[] = []
    for (const path of this.#paths) {
      const file = new InspectionFile(await openSource(path), { ...this.#options, plan, prepare, loading })
      files.push(file)
      const names = await file.check().catch(async (error) => {
        await Promise.all(files.map((opened) => opened.close()))
        throw error
      })
      if (this.#shape.outcomesOnly) checkOutcomeIds(file.name, names, plan)
      if (this.#options.joinRows && !this.#options.mayLackIds) checkJoinIds(file.name, names, plan)
      this.#listener.sawColumns(names)
    }
    await this.#listener.openRejects(this.#paths)
    return files
  }
}
