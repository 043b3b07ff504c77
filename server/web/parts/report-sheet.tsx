import type { ComponentChildren, VNode } from 'preact'
import { useLayoutEffect, useRef } from 'preact/hooks'
import type { ExplainedReport, ListedPrediction } from '../../api/responses.ts'
import { columnName } from '../format.ts'
import { useFetched } from '../hooks.ts'
import { Explanation } from './explanation.tsx'
import { Problem } from './layout.tsx'
import { type Classes, ClassMark, PredictedClass, placeOf } from './marks.tsx'

const DETAILS = ['inspectionType', 'facilityType', 'risk', 'address']
const MOST_COLUMNS = 40

/** What a report has beside its text. A long value is some other text, and would crowd the page. */
export function OtherColumns({ of }: { of: Record<string, string> }): VNode | null {
  const columns = Object.entries(of).filter(([, value]) => value !== '' && value.length <= 80)
  if (columns.length === 0) return null
  return (
    <dl class="columns">
      {columns.slice(0, MOST_COLUMNS).map(([name, value]) => (
        <div key={name}>
          <dt>{columnName(name)}</dt>
          <dd>{value}</dd>
        </div>
      ))}
    </dl>
  )
}

function Contents({ item, classes }: { item: ListedPrediction; classes: Classes }): VNode {
  const { data, error } = useFetched<ExplainedReport>(
    `v1/reports/${placeOf(item)}?modelVersion=${item.modelVersion}`,
  )
  const details = [item.name && item.id, item.date, ...DETAILS.map((field) => data?.report[field])]
  return (
    // biome-ignore lint/a11y/noNoninteractiveTabindex: it scrolls, and so must be within the keyboard's reach
    <section class="sheet-body" tabIndex={0} aria-label="The report and the model's reasons">
      <p class="note">{details.filter(Boolean).join(' · ')}</p>
      <dl class="comparison">
        <div>
          <dt>Recorded</dt>
          <dd>
            <ClassMark of={item.label}>{item.results ?? 'No result'}</ClassMark>
          </dd>
        </div>
        <div>
          <dt>
            Model {item.modelVersion} says{item.inSample && ', in-sample'}
          </dt>
          <dd>
            <PredictedClass of={item} classes={classes} />
          </dd>
        </div>
      </dl>
      <Problem message={error?.message} />
      {data && data.score.modelVersion !== item.modelVersion && (
        <p class="notice">
          Model {item.modelVersion} has been pruned. These are the reasons of model {data.score.modelVersion},
          which may have been fitted on this report.
        </p>
      )}
      {data ? <Explanation score={data.score} /> : !error && <p class="note">Fetching the report…</p>}
      {data && <OtherColumns of={data.report.extra} />}
    </section>
  )
}

interface SheetProps {
  title: string
  onClose(): void
  children: ComponentChildren
}

/** Over the page. A modal dialog keeps the keyboard inside, closes on Escape and gives focus back. */
export function Sheet({ title, onClose, children }: SheetProps): VNode {
  const dialog = useRef<HTMLDialogElement>(null)
  useLayoutEffect(() => dialog.current?.showModal(), [])
  return (
    <dialog ref={dialog} class="sheet" aria-labelledby="sheet-title" closedby="any" onClose={onClose}>
      <div class="sheet-head">
        <h2 id="sheet-title">{title}</h2>
        <button type="button" onClick={() => dialog.current?.close()}>
          Close
        </button>
      </div>
      {children}
    </dialog>
  )
}

export function ReportSheet(props: { item: ListedPrediction; classes: Classes; onClose(): void }): VNode {
  const { item, classes, onClose } = props
  return (
    <Sheet title={item.name || item.id} onClose={onClose}>
      <Contents key={placeOf(item)} item={item} classes={classes} />
    </Sheet>
  )
}
