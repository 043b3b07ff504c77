import type { VNode } from 'preact'
import type { ReviewPage, ReviewStatus, ReviewSummary } from '../../api/review-responses.ts'
import { type Params, setParams } from '../address.ts'
import { withQuery } from '../api.ts'
import { columnName, count } from '../format.ts'
import { useFetched } from '../hooks.ts'
import { Choice, classOptions, Search, Select } from '../parts/controls.tsx'
import type { Classes } from '../parts/marks.tsx'
import { STATUS_NAMES, totalOf } from './status.tsx'

type Option = [value: string, label: string]

/** A list of more values than this is no way to choose one. */
const MOST_VALUES = 500

/** Any change of a filter goes back to the first page. */
function filter(change: Params): void {
  setParams({ ...change, cursor: undefined })
}

export function fieldOptions(fields: readonly string[]): Option[] {
  return fields.map((field) => [field, columnName(field)])
}

export function DateRange({ params }: { params: Params }): VNode {
  return (
    <>
      {(['from', 'to'] as const).map((end) => (
        <label key={end} class="inline">
          {columnName(end)}
          <input
            type="date"
            max="9999-12-31"
            value={params[end] ?? ''}
            onChange={({ currentTarget }) => filter({ [end]: currentTarget.value })}
          />
        </label>
      ))}
    </>
  )
}

function Values({ field, value = '' }: { field: string; value: string | undefined }): VNode {
  const { data } = useFetched<ReviewSummary>(withQuery('v1/review-summary', { by: field }))
  const found = (data?.groups ?? []).filter((group) => group.value !== '' && group.disagreements > 0)
  const values = new Set([...found.slice(0, MOST_VALUES).map((group) => group.value), value].filter(Boolean))
  return (
    <Select
      name="Value of the field"
      value={value}
      options={[['', 'Any value'], ...[...values].sort().map((each): Option => [each, each])]}
      onChange={(chosen) => filter({ value: chosen })}
    />
  )
}

export function Filters({
  params,
  page,
  classes,
}: {
  params: Params
  page: ReviewPage
  classes: Classes
}): VNode {
  const { status = '', prediction = '', search = '', field = '', reviewer = '' } = params
  const tallied = (name: string, tally: number): VNode => (
    <>
      {name} <span class="note if-wide">{count(tally)}</span>
    </>
  )
  const hasMany = classes.length > 2
  const Chooser = hasMany ? Select : Choice
  const directions = classOptions(classes).map(([label, name]): Option => [label, `Reads as ${name}`])
  return (
    <>
      <div class="toolbar">
        <Choice
          name="Status"
          value={status}
          options={[
            ['', tallied('All', totalOf(page.counts))],
            ...Object.entries(STATUS_NAMES).map(([key, name]): [string, VNode] => [
              key,
              tallied(name, page.counts[key as ReviewStatus]),
            ]),
          ]}
          onChange={(chosen) => filter({ status: chosen })}
        />
        <Chooser
          name="Model says"
          value={prediction}
          options={[['', hasMany ? 'Reads as any class' : 'Either way'], ...directions]}
          onChange={(chosen) => filter({ prediction: chosen })}
        />
      </div>
      <div class="toolbar">
        <DateRange params={params} />
        <Select
          name="Field"
          value={field}
          options={[['', 'Any field'], ...fieldOptions(page.fields)]}
          onChange={(chosen) => filter({ field: chosen, value: undefined })}
        />
        {field && <Values key={field} field={field} value={params.value} />}
        {page.reviewers.length > 0 && (
          <Select
            name="Reviewer"
            value={reviewer}
            options={[['', 'Any reviewer'], ...page.reviewers.map((name): Option => [name, name])]}
            onChange={(chosen) => filter({ reviewer: chosen })}
          />
        )}
        <Search value={search} onChange={(text) => filter({ search: text })} />
      </div>
    </>
  )
}
