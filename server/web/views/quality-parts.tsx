import type { VNode } from 'preact'
import type { Stats } from '../../api/responses.ts'
import { count, counted, fixed, percent } from '../format.ts'
import { Card } from '../parts/layout.tsx'
import { type Classes, ClassMark } from '../parts/marks.tsx'

const CLASSES = [0, 1] as const
const VERSIONS_SHOWN = 7

export function Confusion({
  classes,
  counts,
}: {
  classes: Classes
  counts: NonNullable<Stats['quality']['rolling']['confusion']>
}): VNode {
  const { truePositive, falseNegative, falsePositive, trueNegative } = counts
  const cells = [
    [truePositive, falseNegative],
    [falsePositive, trueNegative],
  ]
  return (
    <Card title="Confusion counts" note="Recorded results against the model’s.">
      <table class="confusion">
        <thead>
          <tr>
            <td />
            {CLASSES.map((said) => (
              <th key={said} scope="col">
                Model says <ClassMark of={said}>{classes[said]}</ClassMark>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {CLASSES.map((recorded) => (
            <tr key={recorded}>
              <th scope="row">
                Recorded <ClassMark of={recorded}>{classes[recorded]}</ClassMark>
              </th>
              {CLASSES.map((said) => (
                <td key={said} class={said === recorded ? 'agreed' : 'differed'}>
                  <b>{count(cells[recorded][said])}</b>
                  {said === recorded ? 'agree' : 'differ'}
                </td>
              ))}
            </tr>
          ))}
        </tbody>
      </table>
    </Card>
  )
}

export function Calibration({ stats: { classes, quality } }: { stats: Stats }): VNode {
  const x = (share: number): number => 52 + 268 * share
  const y = (share: number): number => 190 - 180 * share
  const hasTwo = classes.length === 2
  const told = quality.calibration.map(
    ({ predicted, observed, rows }) =>
      `Given ${percent(predicted, 0)}: ${percent(observed, 0)} of ${counted(rows, 'report')} were ${hasTwo ? classes[0] : 'right'}.`,
  )
  return (
    <Card title="Calibration" note="On the diagonal, probabilities mean what they say.">
      <svg class="calibration" viewBox="0 0 340 232" role="img" aria-label={told.join(' ')}>
        {[0, 0.25, 0.5, 0.75, 1].map((tick) => (
          <g key={tick}>
            <path class="grid" d={`M${x(0)} ${y(tick)}H${x(1)}`} />
            <text x={x(0) - 8} y={y(tick) + 4} text-anchor="end">
              {percent(tick, 0)}
            </text>
            <text x={x(tick)} y={y(0) + 18} text-anchor="middle">
              {percent(tick, 0)}
            </text>
          </g>
        ))}
        <text x={x(0.5)} y="227" text-anchor="middle">
          Probability given to {hasTwo ? classes[0] : 'the predicted class'}
        </text>
        <text transform={`translate(9 ${y(0.5)}) rotate(-90)`} text-anchor="middle">
          {hasTwo ? `Recorded ${classes[0]}` : 'Right'}
        </text>
        <path class="ideal" d={`M${x(0)} ${y(0)}L${x(1)} ${y(1)}`} />
        {quality.calibration.map(({ predicted, observed, rows }, i) => (
          <circle
            key={predicted}
            cx={x(predicted)}
            cy={y(observed)}
            r={3 + 7 * Math.sqrt(rows / quality.rolling.rows)}
          >
            <title>{told[i]}</title>
          </circle>
        ))}
      </svg>
    </Card>
  )
}

export function ByVersion({ quality: { byVersion, rolling } }: Pick<Stats, 'quality'>): VNode {
  const judged = byVersion.filter(({ rows }) => rows > 0)
  return (
    <Card title="By model version" note="The latest. Each met different reports.">
      <table class="compact">
        <thead>
          <tr>
            <th>Model</th>
            <th class="number">Reports</th>
            <th class="number">Accuracy</th>
            <th class="number">{rolling.confusion ? 'AUC' : 'Macro F1'}</th>
          </tr>
        </thead>
        <tbody>
          {judged
            .slice(-VERSIONS_SHOWN)
            .reverse()
            .map(({ version, rows, accuracy, auc, macroF1 }) => (
              <tr key={version}>
                <th scope="row">{version}</th>
                <td class="number">{count(rows)}</td>
                <td class="number">{percent(accuracy)}</td>
                <td class="number">{fixed(rolling.confusion ? auc : macroF1)}</td>
              </tr>
            ))}
        </tbody>
      </table>
    </Card>
  )
}
