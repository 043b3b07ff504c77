import type { Batch, LogRecord } from '../../broker/broker.ts'
import { ActiveModel } from '../../processors/models/active-model.ts'
import { type Catalog, streamClasses } from '../../processors/models/catalog.ts'
import type { ModelStore } from '../../processors/models/model-store.ts'
import type { LabelOf } from '../../processors/monitor/judgement.ts'
import { Desk, type SeenOutcome } from '../../processors/review/desk.ts'
import { Follower } from '../../processors/runtime/follower.ts'
import { type RoleContext, together } from '../../processors/runtime/role.ts'
import { originIn } from '../../schemas/codec/outcome-origin.ts'
import type { Dataset } from '../../schemas/dataset/dataset.ts'
import { Mapping } from '../../schemas/dataset/mapping.ts'
import type { Prediction } from '../../schemas/records.ts'
import { ifReadable } from '../../schemas/unreadable.ts'
import type { ListedDeadLetter, ListedPrediction } from '../api/responses.ts'
import { Analyst } from './analyst.ts'
import { Tail, type TailRecord } from './tail.ts'
import { Traffic } from './traffic.ts'
import { TroubleWatch } from './trouble-watch.ts'

/** One field of a record may be half a megabyte, and we hold tens of thousands of records. */
const LONGEST_TEXT = 300

function clipped<Text extends string | null>(text: Text): Text | string {
  if (text === null || text.length <= LONGEST_TEXT) return text
  // A slice would keep the whole string alive; passing it through bytes makes a copy.
  return `${Buffer.from(text.slice(0, LONGEST_TEXT))}…`
}

/** What `serve` knows: the tails of the topics of predictions, outcomes and dead letters, and the active model. */
export class View {
  readonly predictions: Tail<Prediction>
  readonly deadLetters: Tail<ListedDeadLetter>
  readonly traffic = new Traffic()
  readonly active: ActiveModel
  readonly analysis: Analyst
  readonly troubles: TroubleWatch
  readonly desk: Desk
  /** Resolves once the view has all that the topics held at the start. Until then its figures would mislead. */
  readonly loaded: Promise<void>
  readonly #context: RoleContext
  readonly #store: ModelStore
  readonly #outcomes: ReadonlyMap<string, Tail<SeenOutcome>>
  readonly #tails: ReadonlyMap<string, Tail<unknown>>
  /** What the outcomes in view were read with. */
  #mapping: Mapping = Mapping.standard
  readonly #follower: Follower
  #widened: { own: Dataset; catalog: Catalog; dataset: Dataset } | undefined
  #onLoaded: () => void = () => {}

  constructor(context: RoleContext, store: ModelStore, history: number) {
    this.#context = context
    this.#store = store
    this.predictions = new Tail(history)
    this.deadLetters = new Tail(history)
    const { topics } = context
    this.#outcomes = new Map(topics.outcomeSources.map((topic) => [topic, new Tail(history)]))
    this.troubles = new TroubleWatch(context, store)
    this.active = new ActiveModel(context, store)
    const outcomes = (): TailRecord<SeenOutcome>[] =>
      [...this.#outcomes.values()].flatMap((tail) => tail.all())
    this.analysis = new Analyst(() => ({
      predictions: this.predictions.all().map(({ value }) => value),
      outcomes: outcomes(),
      dataset: this.dataset?.spec,
    }))
    this.desk = new Desk(context, {
      version: () => this.analysis.revision,
      dataset: () => this.dataset,
      predictions: () => this.predictions.all(),
      outcomes,
    })
    this.loaded = new Promise((resolve) => {
      this.#onLoaded = resolve
    })
    const outputs = [
      [topics.predictions, this.predictions],
      [topics.deadLetters, this.deadLetters],
    ] as const
    this.#tails = new Map<string, Tail<unknown>>([...outputs, ...this.#outcomes])
    this.#follower = new Follower(context, [...this.#tails.keys()], (topic, range, partitions) =>
      (this.#tails.get(topic) as Tail<unknown>).open(range, partitions),
    )
  }

  /** Results mean what the active model's data set says they do. */
  readonly labelOf: LabelOf = (results) => this.dataset?.labelOf(results) ?? null

  /** A prediction as the API gives it. */
  readonly listed = (prediction: Prediction): ListedPrediction => ({
    ...prediction,
    label: this.labelOf(prediction.results),
    className: this.classes[prediction.prediction] ?? null,
  })

  get classes(): readonly string[] {
    return this.dataset?.classes ?? this.#store.trainer?.classes ?? ['Fail', 'Pass']
  }

  /** The active model's, with the classes of other versions too: after a rollback, their predictions are still in view. */
  get dataset(): Dataset | undefined {
    const { catalog } = this.#store
    const own = this.active.current?.model.dataset
    if (own && (this.#widened?.own !== own || this.#widened.catalog !== catalog)) {
      const classes = [...own.classes, ...streamClasses(catalog).slice(own.classes.length)]
      this.#widened = { own, catalog, dataset: own.withClasses(classes) }
    }
    return own && this.#widened?.dataset
  }

  /** Follows the topics until `signal` aborts. */
  async run(signal: AbortSignal, onPredictions: () => void): Promise<void> {
    const read = async (stop: AbortSignal): Promise<void> => {
      await this.#context.health.persist(stop, () => this.active.update())
      while (!stop.aborted) {
        this.#followMapping()
        const batches = await this.#follower.poll(stop, this.#mapping)
        const replaced = batches.flatMap(({ topic, replaced }) => (replaced ? topic : []))
        if (replaced.length > 0) this.#startOver(replaced)
        for (const batch of batches) {
          if (batch.next === batch.from || replaced.includes(batch.topic)) continue
          this.#take(batch)
          this.analysis.invalidate()
          if (batch.topic === this.#context.topics.predictions) onPredictions()
        }
      }
    }
    const load = async (stop: AbortSignal): Promise<void> => {
      await this.caughtUp(stop)
      if (!stop.aborted) this.#onLoaded()
      await this.active.follow(stop, () => this.analysis.invalidate())
    }
    await together(signal, [
      read,
      load,
      (stop) => this.troubles.run(stop),
      (stop) => this.desk.run(stop),
    ]).finally(() => Promise.all([this.#follower.close(), this.analysis.close()]))
  }

  /** Resolves once the view has all that the topics hold now, or `signal` aborts. */
  async caughtUp(signal: AbortSignal): Promise<void> {
    const { health } = this.#context
    await health.persist(signal, () => this.#store.refresh().then(() => this.active.update()))
    await this.#follower.caughtUp(signal, (ends) => !this.#newMapping() && this.#follower.reached(ends))
    await health.persist(signal, () => this.desk.refresh())
    this.analysis.invalidate()
  }

  /** The active model's mapping, if it would read the outcomes in another way. */
  #newMapping(): Mapping | undefined {
    const model = this.active.current?.model
    const mapping = model && Mapping.of(model)
    return mapping?.isDone(this.#mapping.provenance) ? undefined : mapping
  }

  #followMapping(): void {
    const mapping = this.#newMapping()
    if (!mapping) return
    this.#mapping = mapping
    this.#startOver([...this.#outcomes.keys()])
  }

  #startOver(topics: readonly string[]): void {
    for (const topic of topics) this.#tails.get(topic)?.clear()
    this.#follower.startOver(topics)
    this.analysis.invalidate()
  }

  #take(batch: Batch): void {
    const { topics, decoder } = this.#context
    if (batch.topic === topics.predictions) {
      const entries = entriesOf(batch, ({ value }) => decoder.prediction(value))
      const now = Date.now()
      for (const entry of entries) {
        const { value } = entry
        value.name = clipped(value.name)
        value.date = clipped(value.date)
        value.results = clipped(value.results)
        entry.timestamp = value.scoredAt
        this.traffic.countPrediction(value, now)
      }
      this.predictions.add(batch, entries)
    } else if (this.#outcomes.has(batch.topic)) {
      const entries = entriesOf(
        batch,
        (record): SeenOutcome => ({
          ...decoder.outcome(record.value, this.#mapping, record),
          origin: batch.topic === topics.outcomes ? originIn(record.headers) : 'source',
        }),
      )
      for (const { value } of entries) value.results = clipped(value.results)
      this.#outcomes.get(batch.topic)?.add(batch, entries)
    } else {
      const entries = entriesOf(batch, (record) => this.#deadLetter(record))
      for (const { value } of entries) this.traffic.countDeadLetter(value.code)
      this.deadLetters.add(batch, entries)
    }
  }

  #deadLetter(record: LogRecord): ListedDeadLetter {
    const { topic, partition, offset, code, message, key, value } = this.#context.decoder.deadLetter(
      record.value,
    )
    const startOf = (bytes: Buffer | null): string | null => bytes?.toString('utf8', 0, LONGEST_TEXT) ?? null
    const cause = { code: clipped(code), message: clipped(message) }
    return {
      at: record.timestamp,
      topic,
      partition,
      offset,
      ...cause,
      key: startOf(key),
      excerpt: startOf(value),
    }
  }
}

/** Anyone may write to these topics, so what cannot be read is passed over. */
function entriesOf<T>({ partition, records }: Batch, read: (record: LogRecord) => T): TailRecord<T>[] {
  const entries: TailRecord<T>[] = []
  for (const record of records) {
    const value = ifReadable(() => read(record))
    if (value) entries.push({ timestamp: record.timestamp, partition, offset: record.offset, value })
  }
  return entries
}
