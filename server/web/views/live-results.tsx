import type { VNode } from 'preact'
import type { Stats } from '../../api/responses.ts'
import { count, counted } from '../format.ts'
import { Card } from '../parts/layout.tsx'
import { Bar, breakable, ClassMark, nameOf } from '../parts/marks.tsx'

const CLASSES_SHOWN = 8

function ByResult({ stats: { totals, classes } }: { stats: Stats }): VNode {
  const most = Math.max(...totals.byResult.map(({ byClass }) => byClass[0] + byClass[1]))
  return (
    <Card title="Results by kind" note="Recorded results, split by what the model said.">
      <table class="compact">
        <thead>
          <tr>
            <th>Recorded</th>
            {([0, 1] as const).map((index) => (
              <th key={index} class="number">
                <ClassMark of={index}>{classes[index]}</ClassMark>
              </th>
            ))}
          </tr>
        </thead>
        <tbody>
          {totals.byResult.map(({ results, byClass }) => (
            <tr key={results}>
              <th scope="row" class="wide">
                {results || 'No result yet'}
                <span class="bars">
                  <Bar of={0} share={byClass[0] / most} />
                  <Bar of={1} share={byClass[1] / most} />
                </span>
              </th>
              <td class="number">{count(byClass[0])}</td>
              <td class="number">{count(byClass[1])}</td>
            </tr>
          ))}
        </tbody>
      </table>
    </Card>
  )
}

function ByPrediction({ stats: { totals, classes } }: { stats: Stats }): VNode {
  const { byClass } = totals
  const labels = [...byClass.keys()]
    .filter((label) => byClass[label] > 0)
    .sort((a, b) => byClass[b] - byClass[a])
  const rest = labels.slice(CLASSES_SHOWN)
  return (
    <Card title="Commonest predictions">
      <table class="compact">
        <thead>
          <tr>
            <th>Model says</th>
            <th class="number">Reports</th>
          </tr>
        </thead>
        <tbody>
          {labels.slice(0, CLASSES_SHOWN).map((label) => (
            <tr key={label}>
              <th scope="row">
                {breakable(nameOf(label, classes))}
                <Bar of={1} share={byClass[label] / byClass[labels[0]]} />
              </th>
              <td class="number">{count(byClass[label])}</td>
            </tr>
          ))}
          {rest.length > 0 && (
            <tr>
              <th scope="row">{counted(rest.length, 'other')}</th>
              <td class="number">{count(rest.reduce((sum, label) => sum + byClass[label], 0))}</td>
            </tr>
          )}
        </tbody>
      </table>
    </Card>
  )
}

export function Results({ stats }: { stats: Stats }): VNode {
  return stats.classes.length > 2 ? <ByPrediction stats={stats} /> : <ByResult stats={stats} />
}
