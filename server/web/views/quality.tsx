import type { VNode } from 'preact'
import type { Stats } from '../../api/responses.ts'
import { count, counted, fixed, percent } from '../format.ts'
import { Chart } from '../parts/chart.tsx'
import { Card, Figure, Waiting } from '../parts/layout.tsx'
import { axisOf, DriftCard } from './quality-drift.tsx'
import { ByVersion, Calibration, Confusion } from './quality-parts.tsx'

/** From a round figure below the lowest value up to 1. */
function upToOne(least: number): [number, number] {
  return [Math.max(0, Math.floor(least * 10 - 0.2) / 10), 1]
}

function OverTime({ quality: { timeline } }: Pick<Stats, 'quality'>): VNode {
  const axis = axisOf(timeline)
  const series = (figure: 'accuracy' | 'majorityAccuracy' | 'auc'): (number | null)[] =>
    timeline.map(({ quality }) => quality[figure])
  return (
    <div class="halves">
      <Card
        title="Accuracy over time"
        note="Each point covers the 300 reports before it. Dotted lines mark a change of model."
      >
        <Chart
          summary="Accuracy and the majority baseline over time. The table by model version has the figures."
          {...axis}
          lines={[
            { name: 'Model', values: series('accuracy'), kind: 'solid' },
            { name: 'Majority baseline', values: series('majorityAccuracy'), kind: 'dashed' },
          ]}
          height={220}
          range={upToOne}
          format={percent}
        />
      </Card>
      <Card
        title="AUC over time"
        note="How well the scores rank the reports: 0.5 is chance, and 1 is perfect."
      >
        <Chart
          summary="AUC over time. The table by model version has the figures."
          {...axis}
          lines={[{ name: 'AUC', values: series('auc'), kind: 'solid' }]}
          height={220}
          range={upToOne}
          format={(value) => fixed(value, 2)}
        />
      </Card>
    </div>
  )
}

export function Quality({ stats }: { stats: Stats }): VNode {
  const { quality, classes, inView } = stats
  const { rolling } = quality
  if (rolling.rows === 0) {
    return (
      <>
        <Card title="Quality">
          <Waiting stats={stats} />
        </Card>
        {inView.outOfSample > 0 && <DriftCard stats={stats} />}
      </>
    )
  }
  const { truePositive, falseNegative } = rolling.confusion
  const commoner = classes[2 * (truePositive + falseNegative) > rolling.rows ? 0 : 1]
  return (
    <>
      <dl class="figures">
        <Figure name="Accuracy" value={percent(rolling.accuracy)}>
          {count(rolling.correct)} of {count(rolling.rows)} right
        </Figure>
        <Figure name="Majority baseline" value={percent(rolling.majorityAccuracy)}>
          always saying {commoner}
        </Figure>
        <Figure name="AUC" value={fixed(rolling.auc)}>
          {rolling.auc === null ? 'needs both classes' : '0.5 is chance'}
        </Figure>
        <Figure name="Log loss" value={fixed(rolling.logLoss)}>
          lower is better
        </Figure>
        <Figure name={`${classes[0]} found`} value={percent(rolling.recall)}>
          {rolling.precision === null ? 'never predicted' : `with ${percent(rolling.precision)} precision`}
        </Figure>
      </dl>
      <p class="note caption">
        Over the latest {counted(rolling.rows, 'report')} with a result, each judged by the first prediction
        made for it. Reports that the model was fitted on never count.
      </p>
      <OverTime quality={quality} />
      <div class="thirds">
        <Confusion stats={stats} />
        <Calibration stats={stats} />
        <ByVersion quality={quality} />
      </div>
      <DriftCard stats={stats} />
    </>
  )
}
