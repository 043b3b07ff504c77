import type { Prediction } from '../../schemas/records.ts'
import type { Stats } from '../api/responses.ts'

const CHART_SECONDS = 120
const RATE_SECONDS = 5
const LATENCY_SECONDS = 30
/** Latencies are counted in buckets that are each 5% wider than the last, up to a year and more. */
const GROWTH = Math.log(1.05)
const BUCKETS = 512
/** Results and codes are other people's text, so only so many kinds are told apart. */
const MOST_KINDS = 24
const OTHER_KINDS = '(other)'

interface Second {
  count: number
  latencies: Uint32Array
}

function kindIn<Kind>(counts: ReadonlyMap<Kind, unknown>, kind: Kind): Kind | string {
  return counts.size < MOST_KINDS || counts.has(kind) ? kind : OTHER_KINDS
}

function sum(counts: readonly number[]): number {
  return counts.reduce((total, count) => total + count, 0)
}

function quantileMs(seconds: readonly Second[], share: number): number | null {
  let remaining = share * seconds.reduce((sum, { count }) => sum + count, 0)
  for (let bucket = 0; remaining > 0; bucket++) {
    for (const { latencies } of seconds) remaining -= latencies[bucket]
    if (remaining <= 0) return Math.round(Math.expm1((bucket + 0.5) * GROWTH))
  }
  return null
}

/** Exact counts of every prediction and dead letter that was read, and the pace of the last two minutes. */
export class Traffic {
  readonly #seconds = new Map<number, Second>()
  readonly #byResult = new Map<string | null, number[]>()
  readonly #byCode = new Map<string, number>()
  #since: number | null = null
  #inSample = 0

  countPrediction({ results, prediction, inSample, scoredAt, producedAt }: Prediction, now: number): void {
    const kind = kindIn(this.#byResult, results)
    const counts = this.#byResult.get(kind) ?? []
    if (counts.length === 0) this.#byResult.set(kind, counts)
    while (counts.length <= prediction) counts.push(0)
    counts[prediction]++
    if (inSample) this.#inSample++
    this.#since = Math.min(this.#since ?? scoredAt, scoredAt)

    if (!(Math.abs(now - scoredAt) <= (CHART_SECONDS + 1) * 1000)) return
    const second = this.#second(Math.floor(scoredAt / 1000), now)
    const bucket = Math.floor(Math.log1p(Math.max(0, scoredAt - producedAt)) / GROWTH)
    second.count++
    second.latencies[Math.min(bucket, BUCKETS - 1)]++
  }

  countDeadLetter(code: string): void {
    const kind = kindIn(this.#byCode, code)
    this.#byCode.set(kind, (this.#byCode.get(kind) ?? 0) + 1)
  }

  totals(classes: number): Omit<Stats['totals'], 'whole'> {
    const length = Math.max(classes, ...[...this.#byResult.values()].map((counts) => counts.length))
    const byResult = [...this.#byResult]
      .map(([results, counts]) => ({
        results,
        byClass: Array.from({ length }, (_, label) => counts[label] ?? 0),
      }))
      .sort((a, b) => sum(b.byClass) - sum(a.byClass))
    const byClass = Array.from({ length }, (_, label) => sum(byResult.map((each) => each.byClass[label])))
    const byCode = [...this.#byCode]
      .map(([code, count]) => ({ code, count }))
      .sort((a, b) => b.count - a.count)
    return {
      since: this.#since,
      predictions: sum(byClass),
      inSample: this.#inSample,
      byClass,
      byResult,
      deadLetters: byCode.reduce((sum, { count }) => sum + count, 0),
      byCode,
    }
  }

  /** Over whole seconds: the present one is still filling. */
  pace(now: number): Pick<Stats, 'throughput' | 'latencyMs'> {
    const first = Math.floor(now / 1000) - CHART_SECONDS
    const seconds = Array.from({ length: CHART_SECONDS }, (_, i) => this.#seconds.get(first + i))
    const counts = seconds.map((second) => second?.count ?? 0)
    const perSecond = counts.slice(-RATE_SECONDS).reduce((sum, count) => sum + count) / RATE_SECONDS
    const recent = seconds.slice(-LATENCY_SECONDS).filter((second) => second !== undefined)
    return {
      throughput: { perSecond, from: first * 1000, counts },
      latencyMs: { p50: quantileMs(recent, 0.5), p99: quantileMs(recent, 0.99) },
    }
  }

  #second(time: number, now: number): Second {
    const known = this.#seconds.get(time)
    if (known) return known
    for (const old of this.#seconds.keys())
      if (old < now / 1000 - CHART_SECONDS - 2) this.#seconds.delete(old)
    const second = { count: 0, latencies: new Uint32Array(BUCKETS) }
    this.#seconds.set(time, second)
    return second
  }
}
