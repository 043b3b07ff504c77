// How a class and a report look wherever they appear. Each of two classes has a shape and a colour besides its name.
import type { ComponentChildren, VNode } from 'preact'
import type { ListedPrediction } from '../../api/responses.ts'
import { probability } from '../format.ts'

export type Classes = readonly string[]

/** A number beyond the classes stands for the labels that no model knows yet. */
export function nameOf(label: number, classes: Classes): string {
  return classes[label] ?? '(new labels)'
}

/** Lets a name such as card_not_working wrap between its words. */
export function breakable(name: string): ComponentChildren {
  return name.split(/(?<=_)/).flatMap((part, i) => (i === 0 ? [part] : [<wbr key={i} />, part]))
}

export function ClassMark({ of, children }: { of: number | null; children: ComponentChildren }): VNode {
  return (
    <span class={of === null ? 'note' : `mark class-${of}`}>
      {typeof children === 'string' ? breakable(children) : children}
    </span>
  )
}

export function Bar({ share, of }: { share: number; of: number }): VNode {
  return <span class={`bar class-${of}`} style={{ width: `${100 * share}%` }} />
}

export function PredictedClass({
  of,
  classes,
}: {
  of: Pick<ListedPrediction, 'prediction' | 'probability'>
  classes: Classes
}): VNode {
  return (
    <span class="verdict">
      <ClassMark of={of.prediction}>{classes[of.prediction]}</ClassMark>
      <span class="sureness">{probability(of.probability[of.prediction])}</span>
    </span>
  )
}

export function ReportName({
  of: { id, name, date },
  onOpen,
}: {
  of: ListedPrediction
  onOpen(): void
}): VNode {
  return (
    <>
      <button type="button" class="report-name" onClick={onOpen}>
        {name || id}
      </button>
      <span class="detail">
        {name && <span class="if-wide">{date ? `${id} · ` : id}</span>}
        {date}
      </span>
    </>
  )
}

/** A report is known by its place in the topic: an id may come more than once. */
export function placeOf({ partition, offset }: ListedPrediction): string {
  return `${partition}/${offset}`
}
