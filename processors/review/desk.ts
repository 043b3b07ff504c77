import { setImmediate } from 'node:timers/promises'
import { sleep } from '../../base/waiting.ts'
import type { OutcomeOrigin } from '../../schemas/codec/outcome-origin.ts'
import type { Dataset } from '../../schemas/dataset/dataset.ts'
import type { Outcome, Prediction } from '../../schemas/records.ts'
import { inScoringOrder, type LabelOf } from '../monitor/judgement.ts'
import { type RoleContext, together } from '../runtime/role.ts'
import { compareStamps, type Stamp } from '../runtime/stamp.ts'
import { Decisions } from './decisions.ts'
import type { Evidence } from './finding.ts'
import { Findings } from './findings.ts'
import { type Item, itemOf, type Live } from './item.ts'
import { compareSuspects } from './ranking.ts'
import { viaOf } from './source-results.ts'

export type SeenOutcome = Outcome & { origin: OutcomeOrigin | undefined }

/** The recent predictions and outcomes, and the data set that says what their results mean. */
export interface InView {
  /** Rises whenever any of the rest may have changed. */
  version(): number
  dataset(): Dataset | undefined
  predictions(): { value: Prediction }[]
  outcomes(): (Stamp & { value: SeenOutcome })[]
}

export interface List {
  /** Most suspect first. */
  items: Item[]
  live: ReadonlyMap<string, Live>
  labelOf: LabelOf
}

interface Built extends List {
  version: string
  goodUntil: number
  /** When it was last known to be up to date. */
  currentAt: number
  /** How many of the decisions it has taken in. */
  decided: number
}

/** Records between pauses, which keep a scorer in the same thread answering. */
const SLICE = 500
/** While records arrive, a list stands for ten times as long as it took to make, up to a limit. */
const REST_PER_WORK = 10
const MOST_REST_MS = 3000
/** A request waits this long for a newer list, if the one in hand was up to date within the last few seconds. */
const PATIENCE_MS = 50
const RECENT_MS = 10_000

async function inSlices<T>(all: Iterable<T>, visit: (each: T) => void): Promise<void> {
  let taken = 0
  for (const each of all) {
    visit(each)
    if (++taken % SLICE === 0) await setImmediate()
  }
}

/** A stream has few distinct results, and telling their class takes longer than looking it up. */
function rememberingLabels(dataset: Dataset | undefined): LabelOf {
  const labels = new Map<string | null, number | null>()
  return (results) => {
    if (!labels.has(results)) labels.set(results, dataset?.labelOf(results) ?? null)
    return labels.get(results) as number | null
  }
}

async function liveOf(view: InView): Promise<Map<string, Live>> {
  const live = new Map<string, Live>()
  const entryOf = (id: string): Live => {
    let entry = live.get(id)
    if (!entry) {
      entry = { first: undefined, results: [] }
      live.set(id, entry)
    }
    return entry
  }
  const [predictions, outcomes] = [view.predictions(), view.outcomes()]
  await inSlices(predictions, ({ value }) => {
    const entry = entryOf(value.id)
    if (!entry.first || inScoringOrder(value, entry.first) < 0) entry.first = value
    entry.results.push({ at: value.producedAt, results: value.results, via: 'report' })
  })
  await inSlices(outcomes.sort(compareStamps), ({ timestamp, value: { id, results, origin } }) => {
    if (origin !== 'decision') entryOf(id).results.push({ at: timestamp, results, via: viaOf(origin) })
  })
  return live
}

/** The review list, made from the latest audit, the decisions, and the predictions that have come since. */
export class Desk {
  readonly findings: Findings
  readonly decisions: Decisions
  readonly #view: InView
  #built: Built | undefined
  #building: Promise<Built> | undefined

  constructor(context: RoleContext, view: InView) {
    this.findings = new Findings(context)
    this.decisions = new Decisions(context)
    this.#view = view
  }

  run(signal: AbortSignal): Promise<void> {
    return together(signal, [(stop) => this.findings.follow(stop), (stop) => this.decisions.follow(stop)])
  }

  /** Reads both topics to their ends, and has the next list made afresh. */
  async refresh(): Promise<void> {
    await Promise.all([this.findings.refresh(), this.decisions.refresh()])
    if (this.#built) Object.assign(this.#built, { goodUntil: 0, currentAt: Number.NEGATIVE_INFINITY })
  }

  /** It has every decision that has been read. The rest may be a few seconds old while records arrive. */
  async list(): Promise<List> {
    const built = await this.#recent()
    const changed = new Set(this.decisions.order.slice(built.decided))
    if (changed.size === 0) return built
    const decided = [...changed].flatMap((id) => this.itemIn(built, id) ?? [])
    built.items = [...built.items.filter(({ id }) => !changed.has(id)), ...decided].sort(compareSuspects)
    built.decided = this.decisions.order.length
    return built
  }

  /** By the findings and decisions as they are now. */
  itemIn({ live, labelOf }: Omit<List, 'items'>, id: string): Item | undefined {
    const decisions = this.decisions.byId.get(id) ?? []
    return itemOf({ audited: this.findings.byId.get(id), live: live.get(id), decisions }, labelOf)
  }

  /** What was stored of the item's text and reasons. A scorer's prediction has none until it is decided. */
  evidenceFor({ id, decisions, finding }: Item): Evidence | undefined {
    const audited = finding.judged.by === 'audit' ? this.findings.contested.get(id) : undefined
    const bytes = decisions.length > 0 ? this.decisions.evidence.get(id) : audited
    return bytes && JSON.parse(bytes.toString())
  }

  async #recent(): Promise<Built> {
    const [built, now] = [this.#built, performance.now()]
    if (built?.version === this.#version) built.currentAt = now
    if (built && (built.version === this.#version || now < built.goodUntil)) return built
    this.#building ??= this.#build().finally(() => {
      this.#building = undefined
    })
    const building = this.#building
    if (!built || now - built.currentAt > RECENT_MS) return building
    return Promise.race([building, sleep(PATIENCE_MS).then(() => built)])
  }

  get #version(): string {
    return `${this.#view.version()}/${this.findings.version}`
  }

  async #build(): Promise<Built> {
    const [version, began, decided] = [this.#version, performance.now(), this.decisions.order.length]
    const labelOf = rememberingLabels(this.#view.dataset())
    const live = await liveOf(this.#view)
    const ids = new Set([...this.findings.contested.keys(), ...this.decisions.byId.keys()])
    await inSlices(live.values(), ({ first, results }) => {
      if (!first || first.inSample) return
      const mayDisagree = (each: Live['results'][number]): boolean =>
        labelOf(each.results) !== first.prediction
      if (results.some(mayDisagree)) ids.add(first.id)
    })
    const items: Item[] = []
    await inSlices(ids, (id) => {
      const item = this.itemIn({ live, labelOf }, id)
      if (item) items.push(item)
    })
    items.sort(compareSuspects)
    const now = performance.now()
    const goodUntil = now + Math.min(MOST_REST_MS, REST_PER_WORK * (now - began))
    this.#built = { items, live, labelOf, version, goodUntil, currentAt: began, decided }
    return this.#built
  }
}
