import type { VNode } from 'preact'
import type { ReviewSummary } from '../../api/review-responses.ts'
import { linkTo, type Params, setParams, useAddress } from '../address.ts'
import { download, withQuery } from '../api.ts'
import { columnName, count, counted, percent } from '../format.ts'
import { useAction, useFetched } from '../hooks.ts'
import { Select } from '../parts/controls.tsx'
import { Card, Empty, Problem } from '../parts/layout.tsx'
import { DateRange, fieldOptions } from '../review/filters.tsx'

type Rates = ReviewSummary['total']

const REFRESH_MS = 10_000
const MOST_ROWS = 120

interface Scale {
  /** The rate at the right edge. */
  most: number
  overall: number
}

/** Wide enough for the groups that say something. The interval of a tiny one may run off the edge. */
function scaleOf({ groups, total }: ReviewSummary): Scale {
  const telling = groups.filter(({ labelled }) => labelled >= 30)
  const highest = (telling.length > 0 ? telling : groups).reduce(
    (most, { interval }) => Math.max(most, interval[1]),
    0,
  )
  return { most: Math.ceil(10 * highest) / 10 || 1, overall: total.rate ?? 0 }
}

/** A dot at the rate, or an arrowhead if that is off the scale, a line along its interval, and a dashed line at the rate of all. */
function RateMark({ of: { rate, interval }, scale }: { of: Rates; scale: Scale }): VNode {
  const x = (share: number): string => `${100 * Math.min(1, share / scale.most)}%`
  return (
    <svg class="rate" role="img" aria-label={`From ${percent(interval[0])} to ${percent(interval[1])}`}>
      <line class="overall" x1={x(scale.overall)} x2={x(scale.overall)} y1="0" y2="100%" />
      <line x1={x(interval[0])} x2={x(interval[1])} y1="50%" y2="50%" />
      {rate !== null && rate <= scale.most && <circle cx={x(rate)} cy="50%" r="4" />}
      {rate !== null && rate > scale.most && (
        <svg class="beyond" x="100%" y="50%" overflow="visible" aria-hidden="true">
          <path d="M-3 -4 l8 4 l-8 4 z" />
        </svg>
      )}
    </svg>
  )
}

function Cells({ of, scale }: { of: Rates; scale: Scale }): VNode {
  return (
    <>
      <td class="number if-wide">{count(of.labelled)}</td>
      <td class="number if-wide">{count(of.disagreements)}</td>
      <td class="number">
        {percent(of.rate)}{' '}
        <span class="note if-wide">
          {percent(of.interval[0], 0)}–{percent(of.interval[1], 0)}
        </span>
      </td>
      <td class="plot">
        <RateMark of={of} scale={scale} />
      </td>
      {[of.open, of.unsure, of.confirmed, of.corrected].map((items, i) => (
        <td key={i} class="number if-wide">
          {count(items)}
        </td>
      ))}
    </>
  )
}

function RateTable({ summary, dates }: { summary: ReviewSummary; dates: Params }): VNode {
  const { by, groups, total } = summary
  const shown = by === 'month' ? groups.slice(-MOST_ROWS) : groups.slice(0, MOST_ROWS)
  const scale = scaleOf({ ...summary, groups: shown })
  return (
    <table class="rates">
      <thead>
        <tr>
          <th>{columnName(by)}</th>
          <th class="number if-wide">Labelled</th>
          <th class="number if-wide">Disagree</th>
          <th class="number">Rate</th>
          <th class="plot">
            <span class="axis">
              <span>0%</span> <span>{percent(scale.most, 0)}</span>
            </span>
          </th>
          {['Open', 'Unsure', 'Confirmed', 'Corrected'].map((name) => (
            <th key={name} class="number if-wide">
              {name}
            </th>
          ))}
        </tr>
      </thead>
      <tbody>
        <tr class="total">
          <th scope="row">All</th>
          <Cells of={total} scale={scale} />
        </tr>
        {shown.map((group) => (
          <tr key={group.value}>
            <th scope="row">
              {group.value && group.disagreements > 0 ? (
                <a href={linkTo('review', { ...dates, field: by, value: group.value })}>{group.value}</a>
              ) : (
                group.value || '(empty)'
              )}
            </th>
            <Cells of={group} scale={scale} />
          </tr>
        ))}
      </tbody>
    </table>
  )
}

export function Summary(): VNode {
  const { by = 'month', from, to } = useAddress().params
  const query = { by, from, to }
  const { data, error } = useFetched<ReviewSummary>(withQuery('v1/review-summary', query), REFRESH_MS)
  const exporting = useAction()
  const save = (): void =>
    exporting.run(() => download(withQuery('v1/review-summary.csv', query), 'summary.csv'))
  return (
    <Card
      title="Where results and texts disagree"
      note="The dot is the share of labelled reports that disagree (an arrowhead, if it is off the scale), and the line its 95% interval. A line that crosses the dashed one, the rate of all, may differ from it only by chance."
      actions={
        <button type="button" onClick={save}>
          Export CSV
        </button>
      }
    >
      <Problem message={exporting.error ?? (error?.status === 400 ? error.message : undefined)} />
      {data && <p class="notice warning">{data.warning}</p>}
      <div class="toolbar packed">
        <Select
          name="Sum up by"
          value={by}
          options={fieldOptions(data?.fields ?? ['month']).map(([field, name]) => [field, `By ${name}`])}
          onChange={(chosen) => setParams({ by: chosen })}
        />
        <DateRange params={query} />
      </div>
      {data?.groups.length === 0 && <Empty title="No labelled report has been judged" />}
      {data && data.groups.length > 0 && <RateTable summary={data} dates={{ from, to }} />}
      {data && (data.groups.length > MOST_ROWS || data.leftOut > 0) && (
        <p class="pager note">
          {data.groups.length > MOST_ROWS &&
            `These are ${MOST_ROWS} of ${count(data.groups.length)}; the CSV has all. `}
          {data.leftOut > 0 &&
            `It leaves out ${counted(data.leftOut, 'disagreement')} beyond the latest audit.`}
        </p>
      )}
    </Card>
  )
}
