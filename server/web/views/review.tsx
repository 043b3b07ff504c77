import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { ReviewItem, ReviewPage, Stats } from '../../api/responses.ts'
import { download, withQuery } from '../api.ts'
import { count } from '../format.ts'
import { useAction, useFetched } from '../hooks.ts'
import { Choice, classOptions, Search, Select } from '../parts/controls.tsx'
import { Card, Empty, Problem, Waiting } from '../parts/layout.tsx'
import { type Classes, ClassMark, PredictedClass, ReportName } from '../parts/marks.tsx'
import { ReportSheet } from '../parts/report-sheet.tsx'
import { Decision, Status } from './review-decision.tsx'

const PAGE = 20
const REFRESH_MS = 2000
/** Longer than the server's list can take to show an outcome. */
const REMEMBER_MS = 15_000

function Row({ item, classes, onOpen }: { item: ReviewItem; classes: Classes; onOpen(): void }): VNode {
  return (
    <tr>
      <td>
        <ReportName of={item} onOpen={onOpen} />
        <span class="if-narrow">{item.status !== 'open' && <Status of={item} />}</span>
      </td>
      <td>
        <PredictedClass of={item} classes={classes} />
        <span class="detail">model {item.modelVersion}</span>
      </td>
      <td>
        <ClassMark of={item.label}>{item.results ?? 'Withdrawn'}</ClassMark>
        {item.status === 'corrected' && <span class="detail">was {item.recorded ?? 'empty'}</span>}
      </td>
      <td class="if-wide">
        <Status of={item} />
      </td>
    </tr>
  )
}

export function Review({ stats }: { stats: Stats }): VNode {
  const { classes, review } = stats
  const { accuracy, majorityAccuracy } = stats.quality.rolling
  const [filters, setFilters] = useState({ status: '', prediction: '', search: '' })
  const [start, setStart] = useState(0)
  // With the rows that followed it when it was opened, so that Next is not thrown by a list that moves.
  const [opened, setOpened] = useState<ReviewItem[]>([])
  const [decided, setDecided] = useState<ReviewItem[]>([])
  const exporting = useAction()
  const { data } = useFetched<ReviewPage>(
    withQuery('v1/review', { ...filters, limit: PAGE, cursor: start }),
    REFRESH_MS,
  )

  const items = data?.items.map((item) => decided.findLast(({ id }) => id === item.id) ?? item) ?? []
  const filter = (change: Partial<typeof filters>): void => {
    setFilters({ ...filters, ...change })
    setStart(0)
  }
  const onDecided = (item: ReviewItem): void => {
    setOpened((all) => all.map((each) => (each.id === item.id ? item : each)))
    setDecided((all) => [...all, item])
    setTimeout(() => setDecided((all) => all.filter((each) => each !== item)), REMEMBER_MS)
  }
  const tallied = (name: string, tally: number): VNode => (
    <>
      {name} <span class="note if-wide">{count(tally)}</span>
    </>
  )
  const all = review.open + review.confirmed + review.corrected
  const hasMany = classes.length > 2
  const Chooser = hasMany ? Select : Choice
  const exportButton = (
    <button
      type="button"
      onClick={() => exporting.run(() => download(withQuery('v1/review.csv', filters), 'review.csv'))}
    >
      Export CSV
    </button>
  )

  return (
    <Card
      title="Disagreements"
      note="Reports that read differently from their recorded result, surest first, and out of sample only. Either side may be wrong: open one and judge."
      actions={all > 0 && exportButton}
    >
      <Problem message={exporting.error} />
      {all > 0 && accuracy !== null && accuracy <= (majorityAccuracy ?? 0) && (
        <p class="notice warning">
          Lately the model has done no better than always guessing the commonest class, so its disagreements
          say little.
        </p>
      )}
      {all > 0 && (
        <div class="toolbar">
          <Choice
            name="Status"
            value={filters.status}
            options={[
              ['', tallied('All', all)],
              ['open', tallied('Open', review.open)],
              ['confirmed', tallied('Confirmed', review.confirmed)],
              ['corrected', tallied('Corrected', review.corrected)],
            ]}
            onChange={(status) => filter({ status })}
          />
          <Chooser
            name="Model says"
            value={filters.prediction}
            options={
              hasMany
                ? [['', 'Reads as any class'], ...classOptions(classes)]
                : [
                    ['', 'Either way'],
                    ['0', `Reads as ${classes[0]}`],
                    ['1', `Reads as ${classes[1]}`],
                  ]
            }
            onChange={(prediction) => filter({ prediction })}
          />
          <Search value={filters.search} onChange={(search) => filter({ search })} />
        </div>
      )}
      {data &&
        items.length === 0 &&
        (stats.inView.labelled === 0 ? (
          <Waiting stats={stats} />
        ) : (
          <Empty title={all > 0 ? 'No report matches' : 'The model agrees with every recorded result'} />
        ))}
      {items.length > 0 && (
        <table class="reports">
          <thead>
            <tr>
              <th>Report</th>
              <th>Model says</th>
              <th>Recorded</th>
              <th class="if-wide status">Status</th>
            </tr>
          </thead>
          <tbody>
            {items.map((item, i) => (
              <Row key={item.id} item={item} classes={classes} onOpen={() => setOpened(items.slice(i))} />
            ))}
          </tbody>
        </table>
      )}
      {data && (start > 0 || data.next) && (
        <div class="pager">
          <span class="note">
            {items.length > 0 && `${count(start + 1)}–${count(start + items.length)} of ${count(data.total)}`}
          </span>
          <button
            type="button"
            aria-disabled={start === 0}
            onClick={() => setStart(Math.max(0, start - PAGE))}
          >
            Previous
          </button>
          <button
            type="button"
            aria-disabled={!data.next}
            onClick={() => setStart(Number(data.next ?? start))}
          >
            Next
          </button>
        </div>
      )}
      {opened.length > 0 && (
        <ReportSheet item={opened[0]} classes={classes} onClose={() => setOpened([])}>
          <Decision
            item={opened[0]}
            classes={classes}
            onDecided={onDecided}
            onNext={opened.length > 1 ? () => setOpened(opened.slice(1)) : undefined}
          />
        </ReportSheet>
      )}
    </Card>
  )
}
