import type { VNode } from 'preact'
import { useEffect } from 'preact/hooks'
import type { ReviewDetail, ReviewPage } from '../../api/review-responses.ts'
import { setParams } from '../address.ts'
import { moment } from '../format.ts'
import { useFetched } from '../hooks.ts'
import { Explanation } from '../parts/explanation.tsx'
import { Problem } from '../parts/layout.tsx'
import { type Classes, ClassMark, PredictedClass } from '../parts/marks.tsx'
import { OtherColumns, Sheet } from '../parts/report-sheet.tsx'
import { Decision, Keyed } from './decision.tsx'
import { itemPath, type Queue } from './queue.ts'
import { AskName, type Reviewer } from './reviewer.tsx'
import { Done, Status } from './status.tsx'

function told({ decision, reviewer, results }: ReviewDetail['history'][number]): string {
  return {
    source: results === null ? 'The source withdrew the result' : `The source gave ${results}`,
    confirm: `${reviewer} confirmed ${results}`,
    correct: `${reviewer} corrected it to ${results}`,
    unsure: `${reviewer} was unsure`,
    reopen: `${reviewer} reopened it`,
  }[decision]
}

function History({ history }: Pick<ReviewDetail, 'history'>): VNode {
  return (
    <ol class="history" aria-label="History">
      {history.map((entry) => (
        <li key={`${entry.at}/${entry.decision}`}>
          <b>{told(entry)}</b> <span class="note">{moment(entry.at)}</span>
          {entry.note && <p>{entry.note}</p>}
        </li>
      ))}
    </ol>
  )
}

function Contents({ item, classes }: { item: ReviewDetail; classes: Classes }): VNode {
  const { id, name, date, explanation, prediction, history, recorded, results } = item
  return (
    <>
      <p class="note">
        <Status of={item.status} /> {[name && id, date].filter(Boolean).join(' · ')}
      </p>
      <dl class="comparison">
        <div>
          <dt>{recorded === results ? 'Recorded' : `Recorded as ${recorded ?? 'nothing'}, and now`}</dt>
          <dd>
            <ClassMark of={item.label}>{results ?? 'No result'}</ClassMark>
          </dd>
        </div>
        <div>
          <dt>Reads as</dt>
          <dd>
            <PredictedClass of={item} classes={classes} />
          </dd>
        </div>
      </dl>
      {history.length > 0 && <History history={history} />}
      {explanation ? (
        <Explanation score={{ classes: [...classes], explanation, prediction }} />
      ) : (
        <p class="notice">The text of this report is no longer kept.</p>
      )}
      <OtherColumns of={item.fields} />
    </>
  )
}

interface SheetProps {
  id: string
  classes: Classes
  counts: ReviewPage['counts'] | undefined
  queue: Queue
  reviewer: Reviewer
}

/** One item. It is not refreshed while it is read, so a decision is always on what the reviewer has seen. */
export function ItemSheet({ id, classes, counts, queue, reviewer }: SheetProps): VNode {
  const { data, error, reload } = useFetched<ReviewDetail>(itemPath(id))
  useEffect(() => {
    if (queue.round > 0) reload()
  }, [queue.round])
  const item = data?.id === id ? data : undefined
  const { caller, name } = reviewer
  const mayDecide = caller && caller.role !== 'viewer'
  return (
    <Sheet title={item?.name || id} onClose={() => setParams({ item: undefined })}>
      {/* biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, and so must be within the keyboard's reach */}
      <section key={id} class="sheet-body" tabIndex={0} aria-label="The report and the model's reasons">
        <Problem message={error?.message} />
        {item ? (
          <Contents item={item} classes={classes} />
        ) : (
          !error && <p class="note">Fetching the report…</p>
        )}
      </section>
      <div class="sheet-foot">
        <Problem message={queue.error} />
        {mayDecide && !name && <AskName reviewer={reviewer} />}
        {mayDecide && name && item && <Decision key={id} item={item} classes={classes} queue={queue} />}
        <div class="buttons onward">
          {counts && <Done counts={counts} />}
          <span class="note" role="status">
            {queue.message}
          </span>
          {queue.undo && (
            <Keyed shortcut="Z" busy={queue.busy} onPress={queue.undo}>
              Undo
            </Keyed>
          )}
          <Keyed shortcut="J" busy={queue.busy} onPress={() => queue.skip(id)}>
            Next
          </Keyed>
        </div>
      </div>
    </Sheet>
  )
}
