import { count, counted } from '../../../base/text/terminal.ts'
import { highlights, piecesWithin } from '../../../ml/model/highlights.ts'
import { wilsonInterval } from '../../../ml/quality/interval.ts'
import { CAUTION } from '../../../processors/review/caution.ts'
import type { Disagreement, FileAudit } from '../../../processors/review/file-audit.ts'
import { headline, weaknessOf } from '../audit.ts'
import { percent } from '../figures.ts'
import { type Html, html } from './html.ts'
import { dataTable, page, paragraph, section } from './page.ts'

/** More would make a page too large to mail. */
const MOST_REPORTS = 1000
const PARTS_IN_SIGHT = 2

function reportOf(each: Disagreement, rank: number, classes: readonly string[]): Html {
  const { report, prediction, probability, reasons, model } = each
  const { between, contributions } = model.explain(report)
  const terms = contributions.filter(({ column }) => column === 'violations')
  const pieces = highlights(report.violations, terms)
  const parts = reasons.parts.map(({ span, probability: alone }) => {
    const marked = piecesWithin(pieces, span).map(({ text, towards }) =>
      towards !== null && between[towards] === prediction ? html`<mark>${text}</mark>` : text,
    )
    return html`<li>${marked} <b>${percent(alone[prediction])} ${classes[prediction]}</b></li>`
  })
  const rest = parts.splice(PARTS_IN_SIGHT)
  return html`<article class="report">
<h3>${rank}. ${report.name || report.id}</h3>
<p>${[report.name && report.id, report.date].flatMap((detail) => (detail ? `${detail} · ` : []))}Recorded as
<b>${report.results}</b>, reads as <b>${classes[prediction]}</b> (${percent(probability[prediction])}).
${reasons.remark}</p>
${parts.length > 0 && html`<ul>${parts}</ul>`}
${rest.length > 0 && html`<details><summary>${counted(rest.length, 'more part')}</summary><ul>${rest}</ul></details>`}
</article>\n`
}

function rateTable<Key>(
  heading: string,
  groups: [key: Key, name: string, labelled: number][],
  keys: readonly Key[],
): Html {
  const found = new Map<Key, number>()
  for (const key of keys) found.set(key, (found.get(key) ?? 0) + 1)
  return dataTable(
    [heading, 'labelled', 'disagreements', 'rate', '95% from', 'to'],
    groups.map(([key, name, labelled]) => {
      const hits = found.get(key) ?? 0
      const rates = [hits / labelled, ...wilsonInterval(hits, labelled)]
      return [name, count(labelled), count(hits), ...rates.map((rate) => percent(rate))]
    }),
  )
}

export function auditPage(title: string, audit: FileAudit): string {
  const { disagreements, classes, labelled, byMonth } = audit
  const shown = disagreements.slice(0, MOST_REPORTS)
  const byClass = rateTable(
    'recorded',
    labelled.flatMap((reports, label) => (reports > 0 ? [[label, classes[label], reports]] : [])),
    disagreements.map(({ disputed }) => disputed),
  )
  const months = rateTable(
    'month',
    [...byMonth.keys()].sort().map((month) => [month, month ?? 'no date', byMonth.get(month) as number]),
    disagreements.map(({ report }) => report.date?.slice(0, 7) ?? null),
  )
  const warnings = [CAUTION, weaknessOf(audit), ...audit.warnings]
  const body = [
    paragraph(headline(audit), ' Each report was judged by a model that was not fitted on it.'),
    warnings.map((warning) => warning && html`<p class="warning">${warning}</p>`),
    section(
      'Rates',
      classes.length > 12 ? html`<details><summary>By class</summary>${byClass}</details>` : byClass,
      byMonth.size > 1 && html`<details><summary>By month</summary>${months}</details>`,
    ),
    shown.length > 0 &&
      section(
        'Most suspect first',
        paragraph(
          'Each part of a text is scored alone, and the most telling comes first. The marked words speak for the class that the report reads as.',
          shown.length < disagreements.length &&
            ` These are the first ${count(shown.length)}; --out has all.`,
        ),
        shown.map((each, i) => reportOf(each, i + 1, classes)),
      ),
  ]
  return page(title, classes, body)
}
