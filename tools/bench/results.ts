import { table } from '../../base/text/table.ts'
import { count } from '../../base/text/terminal.ts'
import { median } from '../rig/statistics.ts'

export interface Target {
  name: string
  /** The measure to divide, and the one to divide it by; with no second, the first is the figure itself. */
  of: [string] | [string, string]
  atLeast?: number
  under?: number
}

const shown = (value: number): string => (value >= 100 ? count(value) : value.toPrecision(3))

/** Every run of every measure, by name. A name includes its unit. */
export class Results {
  readonly #runs = new Map<string, number[]>()

  add(measure: string, value: number): void {
    this.#runs.set(measure, [...(this.#runs.get(measure) ?? []), value])
    console.error(`${measure}: ${shown(value)}`)
  }

  report(targets: readonly Target[]): string {
    const measures = [...this.#runs].map(([name, runs]) => [
      name,
      runs.length,
      ...[median(runs), Math.min(...runs), Math.max(...runs)].map(shown),
    ])
    const verdicts = targets.flatMap(({ name, of, atLeast = 0, under }) => {
      if (!of.every((measure) => this.#runs.has(measure))) return []
      const [top, bottom = 1] = of.map((measure) => median(this.#runs.get(measure) as number[]))
      const met = top / bottom >= atLeast && top / bottom < (under ?? Number.POSITIVE_INFINITY)
      return [
        [
          name,
          shown(top / bottom),
          under === undefined ? `at least ${atLeast}` : `under ${under}`,
          met ? 'met' : 'MISSED',
        ],
      ]
    })
    return `${table(['measure', 'runs', 'median', 'least', 'most'], measures, 90)}\n\n${table(['from the medians', 'result', 'target', ''], verdicts, 90)}`
  }
}
