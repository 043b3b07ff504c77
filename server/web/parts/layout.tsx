import type { ComponentChildren, VNode } from 'preact'
import type { Stats } from '../../api/responses.ts'
import { count, counted } from '../format.ts'

interface CardProps {
  title: string
  note?: ComponentChildren
  actions?: ComponentChildren
  children: ComponentChildren
}

export function Card({ title, note, actions, children }: CardProps): VNode {
  return (
    <section class="card" aria-label={title}>
      <div class="card-head">
        <h2>{title}</h2>
        {note && <p class="note">{note}</p>}
        {actions}
      </div>
      {children}
    </section>
  )
}

/** One of a view's headline figures. It belongs in a `<dl class="figures">`. */
export function Figure({
  name,
  value,
  children,
}: {
  name: string
  value: string
  children: ComponentChildren
}): VNode {
  return (
    <div>
      <dt>{name}</dt>
      <dd class="value">{value}</dd>
      <dd class="note">{children}</dd>
    </div>
  )
}

export function Empty({ title, children }: { title: string; children?: ComponentChildren }): VNode {
  return (
    <div class="empty">
      <p class="empty-title">{title}</p>
      {children && <p class="note">{children}</p>}
    </div>
  )
}

export function Problem({ message }: { message: string | undefined }): VNode | null {
  return message ? (
    <p class="notice warning" role="alert">
      {message}
    </p>
  ) : null
}

/** Says what is still missing: a trainer, labels, a model, reports, or predictions that can be judged. */
export function Waiting({ stats: { model, trainer, inView, lag, inspections } }: { stats: Stats }): VNode {
  if (!model && !trainer) {
    return (
      <Empty title="There is no model yet">
        No trainer has reported. Start one with <code>streamscore train</code>, or bring a model with{' '}
        <code>streamscore models publish</code>.
      </Empty>
    )
  }
  if (!model && trainer) {
    const { labelled, minExamples, status } = trainer
    return labelled < minExamples ? (
      <Empty title={`Waiting for ${counted(minExamples, 'labelled report')}; ${count(labelled)} so far`}>
        <progress value={labelled} max={minExamples} aria-label="Labelled reports" />
        The first model is fitted as soon as there are enough, and scoring starts with it.
      </Empty>
    ) : (
      <Empty title="There is no model yet">{status}</Empty>
    )
  }
  if (inView.predictions === 0) {
    return lag ? (
      <Empty title="No predictions yet">
        Reports are waiting for <code>streamscore score</code>.
      </Empty>
    ) : (
      <Empty title="No predictions yet">
        {inspections ? (
          <>
            Send reports with <code>streamscore produce FILE</code>, or to <code>POST /v1/inspections</code>.
          </>
        ) : (
          'They appear as soon as records arrive.'
        )}
      </Empty>
    )
  }
  return inView.outOfSample === 0 ? (
    <Empty title="Every prediction so far is in-sample">
      The model was fitted on these very reports, so they cannot show how good it is. New reports will.
    </Empty>
  ) : (
    <Empty title="Waiting for results">
      {counted(inView.outOfSample, 'prediction')} can be judged once a result is recorded, and none has one
      yet.
    </Empty>
  )
}
