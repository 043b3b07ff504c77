import type { VNode } from 'preact'
import type { DeadLetterPage, Stats } from '../../api/responses.ts'
import { count, counted, duration, moment, percent } from '../format.ts'
import { useFetched } from '../hooks.ts'
import { Chart } from '../parts/chart.tsx'
import { Card, Figure } from '../parts/layout.tsx'
import { LiveFeed } from './live-feed.tsx'
import { Results } from './live-results.tsx'

const LETTERS_SHOWN = 3
const LEAST_CHART_SECONDS = 30

function Figures({ stats: { totals, throughput, latencyMs, lag, quality } }: { stats: Stats }): VNode {
  const { accuracy, majorityAccuracy, rows } = quality.rolling
  const { perSecond } = throughput
  return (
    <dl class="figures">
      <Figure name="Scored" value={count(totals.predictions)}>
        {totals.whole || totals.since === null ? 'reports in all' : `reports since ${moment(totals.since)}`}
      </Figure>
      <Figure
        name="Throughput"
        value={perSecond > 0 && perSecond < 10 ? perSecond.toFixed(1) : count(perSecond)}
      >
        reports a second
      </Figure>
      <Figure name="Latency" value={duration(latencyMs.p50)}>
        {latencyMs.p99 === null ? 'nothing scored lately' : `median; p99 ${duration(latencyMs.p99)}`}
      </Figure>
      <Figure name="Lag" value={count(lag)}>
        {lag === null ? 'the broker does not say' : 'reports waiting'}
      </Figure>
      <Figure name="Accuracy" value={percent(accuracy)}>
        {rows === 0 ? 'nothing to judge yet' : `the baseline is ${percent(majorityAccuracy)}`}
      </Figure>
    </dl>
  )
}

function Throughput({ throughput: { from, counts } }: Pick<Stats, 'throughput'>): VNode {
  // A service that has just started fills the chart, instead of a corner of it.
  const start = Math.max(
    0,
    Math.min(counts.findIndex((each) => each > 0) - 1, counts.length - LEAST_CHART_SECONDS),
  )
  const values = counts.slice(start)
  return (
    <Card title="Throughput">
      <Chart
        summary={`Reports scored in each of the last ${values.length} seconds. The most was ${count(Math.max(...values))}.`}
        times={values.map((_, second) => from + 1000 * (start + second))}
        lines={[{ name: 'Reports a second', values, kind: 'solid', filled: true }]}
        height={120}
        range={(_, most) => [0, Math.max(5, most * 1.15)]}
        format={count}
      />
    </Card>
  )
}

function Letters({ totals }: Pick<Stats, 'totals'>): VNode {
  const { data } = useFetched<DeadLetterPage>(`v1/dead-letters?limit=${LETTERS_SHOWN}`, 2000)
  return (
    <div class="card-body stack">
      <ul class="tags">
        {totals.byCode.map(({ code, count: times }) => (
          <li key={code} class="tag warning">
            {code} × {count(times)}
          </li>
        ))}
      </ul>
      <ul class="letters">
        {data?.items.map(({ at, partition, offset, message, excerpt }) => (
          <li key={`${partition}/${offset}`}>
            {message}
            {excerpt && <code>{excerpt}</code>}
            <span class="detail">
              {moment(at)} · partition {partition}, offset {offset}
            </span>
          </li>
        ))}
      </ul>
    </div>
  )
}

export function Live({ stats }: { stats: Stats }): VNode {
  const { totals } = stats
  const letters =
    totals.deadLetters === 0
      ? 'None. A record that cannot be read would show here.'
      : `${counted(totals.deadLetters, 'record')} could not be read. The causes, and the latest:`
  return (
    <>
      <Figures stats={stats} />
      <div class="with-side">
        <LiveFeed stats={stats} />
        <div class="stack">
          <Throughput throughput={stats.throughput} />
          {totals.predictions > 0 && <Results stats={stats} />}
          <Card title="Dead letters" note={letters}>
            {totals.deadLetters > 0 && <Letters totals={totals} />}
          </Card>
        </div>
      </div>
    </>
  )
}
