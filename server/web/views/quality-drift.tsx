import type { VNode } from 'preact'
import type { Stats } from '../../api/responses.ts'
import { fixed } from '../format.ts'
import { Chart } from '../parts/chart.tsx'
import { Card } from '../parts/layout.tsx'

type Timeline = Stats['quality']['timeline']

/** A higher peak runs off the chart, which would otherwise press the limit flat against the axis. */
const TALLEST = 5

const SIGNALS = [
  { key: 'scores', name: 'Scores', kind: 'solid', meaning: 'Shift in how the scores are spread' },
  {
    key: 'unseenTokens',
    name: 'New words',
    kind: 'dashed',
    meaning: 'Rise in the share of terms never seen',
  },
  { key: 'loss', name: 'Loss', kind: 'dotted', meaning: 'Rise in log loss; needs results' },
] as const

/** The time axis that the quality charts share, with each change of model on it. */
export function axisOf(timeline: Timeline): { times: number[]; events: { at: number; label: string }[] } {
  const times: number[] = []
  // A large batch is scored within one millisecond, and a chart needs its points apart.
  for (const { at } of timeline) times.push(Math.max(at, (times.at(-1) ?? 0) + 1))
  const events = timeline.flatMap(({ modelVersion }, i) =>
    modelVersion === timeline[i - 1]?.modelVersion ? [] : { at: times[i], label: `v${modelVersion}` },
  )
  return { times, events }
}

export function DriftCard({ stats: { drift, quality } }: { stats: Stats }): VNode {
  const lines = SIGNALS.map(({ key, name, kind }) => ({
    name,
    kind,
    values: quality.timeline.map(({ drift: { [key]: signal } }) =>
      signal.value === null ? null : Math.max(0, signal.value / signal.threshold),
    ),
  }))
  return (
    <Card
      title="Drift"
      note="The latest 300 reports against the 2,000 before. A signal fires when it is above its limit, the line at 1×."
    >
      <div class="drift">
        <ul class="signals">
          {SIGNALS.map(({ key, name, meaning }) => {
            const { value, threshold, firing } = drift[key]
            return (
              <li key={key}>
                <b>{name}</b>
                <span class={firing ? 'tag warning' : 'tag'}>
                  {firing ? '! Drifting' : value === null ? 'Too few reports' : 'Steady'}
                </span>
                <span class="note">{meaning}</span>
                <span class="note">
                  {value !== null && `${fixed(value, 2)}, limit ${fixed(threshold, 2)}`}
                </span>
              </li>
            )
          })}
        </ul>
        <Chart
          summary="Each drift signal over time, as a multiple of its limit."
          {...axisOf(quality.timeline)}
          lines={lines}
          limit={1}
          height={190}
          range={(_, most) => [0, Math.min(TALLEST, Math.max(1.5, most * 1.1))]}
          format={(value) => (value === null ? fixed(null) : `${fixed(value, 1)}×`)}
        />
      </div>
    </Card>
  )
}
