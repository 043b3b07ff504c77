import type { VNode } from 'preact'
import type { Stats } from '../../api/responses.ts'
import type { ReviewItem, ReviewPage } from '../../api/review-responses.ts'
import { setParams, useAddress } from '../address.ts'
import { download, withQuery } from '../api.ts'
import { count } from '../format.ts'
import { useAction, useFetched } from '../hooks.ts'
import { Card, Empty, Problem, Waiting } from '../parts/layout.tsx'
import { type Classes, ClassMark, PredictedClass, ReportName } from '../parts/marks.tsx'
import { Keyed } from '../review/decision.tsx'
import { Filters } from '../review/filters.tsx'
import { ItemSheet } from '../review/item-sheet.tsx'
import { useQueue } from '../review/queue.ts'
import { useReviewer, WhoAmI } from '../review/reviewer.tsx'
import { Done, Status, totalOf } from '../review/status.tsx'

const PAGE = 20
const REFRESH_MS = 2000

function Row({ item, classes }: { item: ReviewItem; classes: Classes }): VNode {
  return (
    <tr>
      <td>
        <ReportName of={item} onOpen={() => setParams({ item: item.id }, { pushed: true })} />
        <span class="detail if-wide">{item.firstPart}</span>
        <span class="if-narrow">{item.status !== 'open' && <Status of={item.status} />}</span>
      </td>
      <td>
        <PredictedClass of={item} classes={classes} />
      </td>
      <td>
        <ClassMark of={item.label}>{item.results ?? 'Withdrawn'}</ClassMark>
        {item.recorded !== item.results && <span class="detail">was {item.recorded ?? 'empty'}</span>}
      </td>
      <td class="if-wide">
        <Status of={item.status} />
        <span class="detail">{item.reviewer}</span>
      </td>
    </tr>
  )
}

function Pager({ page: { items, total, next }, start }: { page: ReviewPage; start: number }): VNode {
  const turnTo = (cursor: number): void => setParams({ cursor: cursor > 0 ? String(cursor) : undefined })
  return (
    <div class="pager">
      <span class="note">
        {items.length > 0 && `${count(start + 1)}–${count(start + items.length)} of ${count(total)}`}
      </span>
      <button type="button" aria-disabled={start === 0} onClick={() => turnTo(start - PAGE)}>
        Previous
      </button>
      <button type="button" aria-disabled={!next} onClick={() => turnTo(Number(next ?? start))}>
        Next
      </button>
    </div>
  )
}

function Nothing({ stats }: { stats: Stats }): VNode {
  if (totalOf(stats.review) > 0) return <Empty title="No report matches" />
  if (stats.audited + stats.inView.labelled > 0)
    return <Empty title="The model agrees with every recorded result" />
  if (!stats.model || !stats.trainer) return <Waiting stats={stats} />
  return (
    <Empty title="Waiting for the first audit">
      The trainer judges each labelled report by a model that was not fitted on it.
    </Empty>
  )
}

export function Review({ stats }: { stats: Stats }): VNode {
  const { classes } = stats
  const { accuracy, majorityAccuracy } = stats.quality.rolling
  const { item: opened, cursor, ...filters } = useAddress().params
  const { data, error, reload } = useFetched<ReviewPage>(
    withQuery('v1/review', { ...filters, cursor, limit: PAGE }),
    REFRESH_MS,
  )
  const reviewer = useReviewer()
  const queue = useQueue(filters, reviewer.name, reload)
  const exporting = useAction()
  const hasAny = totalOf(stats.review) > 0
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
      note="Reports that read differently from their recorded result, surest first. Either side may be wrong: open one and judge."
      actions={hasAny && exportButton}
    >
      <Problem message={exporting.error ?? (error?.status === 400 ? error.message : undefined)} />
      {hasAny && accuracy !== null && accuracy <= (majorityAccuracy ?? 0) && (
        <p class="notice warning">
          Lately the model has done no better than always guessing the commonest class, so its disagreements
          say little.
        </p>
      )}
      {hasAny && data && (
        <>
          <div class="toolbar">
            <Done counts={data.counts} />
            {!opened && queue.message && <span role="status">{queue.message}</span>}
            {!opened && queue.undo && (
              <Keyed shortcut="Z" busy={queue.busy} onPress={queue.undo}>
                Undo
              </Keyed>
            )}
            <span>
              <WhoAmI reviewer={reviewer} />
            </span>
          </div>
          <Filters params={filters} page={data} classes={classes} />
        </>
      )}
      {data?.items.length === 0 && <Nothing stats={stats} />}
      {data && data.items.length > 0 && (
        <table class="reports review">
          <thead>
            <tr>
              <th>Report</th>
              <th>Reads as</th>
              <th>Recorded</th>
              <th class="if-wide status">Status</th>
            </tr>
          </thead>
          <tbody>
            {data.items.map((item) => (
              <Row key={item.id} item={item} classes={classes} />
            ))}
          </tbody>
        </table>
      )}
      {data && (cursor || data.next) && <Pager page={data} start={Number(cursor ?? 0)} />}
      {opened && (
        <ItemSheet id={opened} classes={classes} counts={data?.counts} queue={queue} reviewer={reviewer} />
      )}
    </Card>
  )
}
