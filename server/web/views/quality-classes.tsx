// What stands in for the confusion counts when there are more than two classes.
import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { Stats } from '../../api/responses.ts'
import { count, percent } from '../format.ts'
import { Choice } from '../parts/controls.tsx'
import { Card, Empty } from '../parts/layout.tsx'
import { Bar, breakable, nameOf } from '../parts/marks.tsx'

type Named = Stats['quality']['byClass'][number] & { name: string }

const ORDERS: Record<string, (a: Named, b: Named) => number> = {
  weakest: (a, b) => (a.f1 ?? 2) - (b.f1 ?? 2) || b.rows - a.rows,
  largest: (a, b) => b.rows - a.rows,
  name: (a, b) => a.name.localeCompare(b.name, 'en', { numeric: true }),
}

function Share({ of }: { of: number | null }): VNode {
  return (
    <td class="number">
      {percent(of, 0)}
      <Bar of={1} share={of ?? 0} />
    </td>
  )
}

export function ByClass({ stats: { classes, quality } }: { stats: Stats }): VNode {
  const [order, setOrder] = useState('weakest')
  const rows = quality.byClass.map((each, label) => ({ ...each, name: nameOf(label, classes) }))
  return (
    <Card
      title="By class"
      note="Precision is the share of its predictions that were right, and recall the share of its reports that were found."
    >
      <div class="card-body">
        <Choice
          name="Order"
          value={order}
          options={[
            ['weakest', 'Weakest first'],
            ['largest', 'Largest first'],
            ['name', 'By name'],
          ]}
          onChange={setOrder}
        />
      </div>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, and so must be within the keyboard's reach */}
      <section class="long-table" tabIndex={0} aria-label="Precision and recall of each class">
        <table class="compact">
          <thead>
            <tr>
              <th>Class</th>
              <th class="number">Reports</th>
              <th class="number">Precision</th>
              <th class="number">Recall</th>
            </tr>
          </thead>
          <tbody>
            {rows.sort(ORDERS[order]).map(({ name, rows, precision, recall }) => (
              <tr key={name}>
                <th scope="row">{breakable(name)}</th>
                <td class="number">{count(rows)}</td>
                <Share of={precision} />
                <Share of={recall} />
              </tr>
            ))}
          </tbody>
        </table>
      </section>
    </Card>
  )
}

export function Confusions({ stats: { classes, quality } }: { stats: Stats }): VNode {
  return (
    <Card title="Commonest confusions" note="The classes that the model most often takes for each other.">
      {quality.confusions.length === 0 ? (
        <Empty title="The model agrees with every recorded result" />
      ) : (
        <table class="compact">
          <thead>
            <tr>
              <th>Recorded</th>
              <th>Model says</th>
              <th class="number">Reports</th>
            </tr>
          </thead>
          <tbody>
            {quality.confusions.map(({ recorded, predicted, rows }) => (
              <tr key={`${recorded}/${predicted}`}>
                <th scope="row">{breakable(nameOf(recorded, classes))}</th>
                <td>{breakable(nameOf(predicted, classes))}</td>
                <td class="number">{count(rows)}</td>
              </tr>
            ))}
          </tbody>
        </table>
      )}
    </Card>
  )
}
