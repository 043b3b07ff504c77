import type { VNode } from 'preact'
import type { Stats } from '../../api/responses.ts'
import { count, counted, fixed, percent } from '../format.ts'
import { Chart } from '../parts/chart.tsx'
import { Card, Figure, Waiting } from '../parts/layout.tsx'
import { breakable, nameOf } from '../parts/marks.tsx'
import { ByClass, Confusions } from './quality-classes.tsx'
import { axisOf, DriftCard } from './quality-drift.tsx'
import { ByVersion, Calibration, Confusion } from './quality-parts.tsx'

/** From a round figure below the lowest value up to 1. */
function upToOne(least: number): [number, number] {
  return [Math.max(0, Math.floor(least * 10 - 0.2) / 10), 1]
}

const MEASURES = {
  auc: { name: 'AUC', note: 'How well the scores rank the reports: 0.5 is chance, and 1 is perfect.' },
  macroF1: {
    name: 'Macro F1',
    note: 'The mean F1 of the classes, so a rare class counts as much as a common one.',
  },
}

function OverTime({
  quality: { timeline },
  measure,
}: Pick<Stats, 'quality'> & { measure: keyof typeof MEASURES }): VNode {
  const { name, note } = MEASURES[measure]
  const axis = axisOf(timeline)
  const series = (figure: 'accuracy' | 'majorityAccuracy' | typeof measure): (number | null)[] =>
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
      <Card title={`${name} over time`} note={note}>
        <Chart
          summary={`${name} over time. The table by model version has the figures.`}
          {...axis}
          lines={[{ name, values: series(measure), kind: 'solid' }]}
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
  const { confusion } = rolling
  const sizes = quality.byClass.map(({ rows }) => rows)
  const commonest = nameOf(sizes.lastIndexOf(Math.max(...sizes)), classes)
  return (
    <>
      <dl class="figures">
        <Figure name="Accuracy" value={percent(rolling.accuracy)}>
          {count(rolling.correct)} of {count(rolling.rows)} right
        </Figure>
        <Figure name="Majority baseline" value={percent(rolling.majorityAccuracy)}>
          always saying {breakable(commonest)}
        </Figure>
        {confusion ? (
          <Figure name="AUC" value={fixed(rolling.auc)}>
            {rolling.auc === null ? 'needs both classes' : '0.5 is chance'}
          </Figure>
        ) : (
          <Figure name="Macro F1" value={fixed(rolling.macroF1)}>
            each class counts alike
          </Figure>
        )}
        <Figure name="Log loss" value={fixed(rolling.logLoss)}>
          lower is better
        </Figure>
        {confusion ? (
          <Figure name={`${classes[0]} found`} value={percent(rolling.recall)}>
            {rolling.precision === null ? 'never predicted' : `with ${percent(rolling.precision)} precision`}
          </Figure>
        ) : (
          <Figure name="Classes" value={count(classes.length)}>
            {count(sizes.slice(0, classes.length).filter(Boolean).length)} recorded lately
          </Figure>
        )}
      </dl>
      <p class="note caption">
        Over the latest {counted(rolling.rows, 'report')} with a result, each judged by the first prediction
        made for it. Reports that the model was fitted on never count.
      </p>
      <OverTime quality={quality} measure={confusion ? 'auc' : 'macroF1'} />
      {!confusion && (
        <div class="halves">
          <ByClass stats={stats} />
          <Confusions stats={stats} />
        </div>
      )}
      <div class={confusion ? 'thirds' : 'halves'}>
        {confusion && <Confusion classes={classes} counts={confusion} />}
        <Calibration stats={stats} />
        <ByVersion quality={quality} />
      </div>
      <DriftCard stats={stats} />
    </>
  )
}
