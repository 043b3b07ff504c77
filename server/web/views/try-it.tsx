import type { VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { ExplainedReport, PredictionPage, Score, Stats } from '../../api/responses.ts'
import { get, post } from '../api.ts'
import { columnName, probability } from '../format.ts'
import { useAction } from '../hooks.ts'
import { Explanation } from '../parts/explanation.tsx'
import { Card, Empty, Problem, Waiting } from '../parts/layout.tsx'
import { Bar, ClassMark, placeOf } from '../parts/marks.tsx'

type Fields = Record<string, string>

/** The given columns of a recent report, by preference one with some text. */
async function recentReport(columns: readonly string[]): Promise<Fields> {
  const { items } = await get<PredictionPage>('v1/predictions?limit=100')
  const withText = items.filter(({ unseenShare }) => unseenShare !== null)
  const chosen = withText[Math.floor(Math.random() * withText.length)] ?? items[0]
  const { report } = await get<ExplainedReport>(`v1/reports/${placeOf(chosen)}`)
  return Object.fromEntries(
    columns.map((column) => [column, String(report[column] ?? report.extra[column] ?? '')]),
  )
}

const LIKELIEST = 5

function Likeliest({ score: { classes, probability: shares } }: { score: Score }): VNode {
  const labels = [...shares.keys()].sort((a, b) => shares[b] - shares[a]).slice(0, LIKELIEST)
  return (
    <div role="status">
      <ol class="reasons">
        {labels.map((label) => (
          <li key={label}>
            <span>{classes[label]}</span>
            <span class="note">{probability(shares[label])}</span>
            <Bar of={1} share={shares[label]} />
          </li>
        ))}
      </ol>
    </div>
  )
}

function Odds({ score }: { score: Score }): VNode {
  return (
    <div class="odds" role="status">
      {([0, 1] as const).map((index) => (
        <p key={index} class={index === score.prediction ? 'chosen' : undefined}>
          <ClassMark of={index}>{score.classes[index]}</ClassMark> {probability(score.probability[index])}
        </p>
      ))}
      <span class="bars">
        <Bar of={0} share={score.probability[0]} />
        <Bar of={1} share={score.probability[1]} />
      </span>
    </div>
  )
}

export function TryIt({ stats }: { stats: Stats }): VNode {
  const [fields, setFields] = useState<Fields>({})
  const [score, setScore] = useState<Score>()
  const { busy, error, run } = useAction()
  if (!stats.model) {
    return (
      <Card title="Try it">
        <Waiting stats={stats} />
      </Card>
    )
  }

  const { inputs } = stats.model
  const text = inputs.length === 1 ? inputs[0] : 'violations'
  const submit = (event: Event): void => {
    event.preventDefault()
    run(async () => setScore(await post<Score>('v1/score', fields)))
  }
  const borrow = (): void =>
    run(async () => {
      const recent = await recentReport(inputs)
      setFields(recent)
      setScore(await post<Score>('v1/score', recent))
    })
  const bound = (column: string): object => ({
    value: fields[column] ?? '',
    onInput: ({ target }: Event) =>
      setFields((before) => ({ ...before, [column]: (target as HTMLInputElement).value })),
  })

  return (
    <div class="halves from-top">
      <Card title="Try a report" note="It is scored by the active model. Nothing is stored.">
        <form class="card-body stack" onSubmit={submit}>
          {inputs.includes(text) && (
            <label class="field">
              {columnName(text)}
              <textarea
                rows={12}
                placeholder={text === 'violations' ? 'Paste what the inspector wrote' : ''}
                {...bound(text)}
              />
            </label>
          )}
          <div class="fields">
            {inputs
              .filter((column) => column !== text)
              .map((column) => (
                <label key={column} class="field">
                  {columnName(column)}
                  <input type="text" {...bound(column)} />
                </label>
              ))}
          </div>
          <Problem message={error} />
          <div class="buttons">
            <button type="submit" class="primary" aria-disabled={busy}>
              Score
            </button>
            {stats.inView.predictions > 0 && (
              <button type="button" aria-disabled={busy} onClick={borrow}>
                Use a recent report
              </button>
            )}
          </div>
        </form>
      </Card>
      <Card title={score ? `Model ${score.modelVersion} says ${score.className}` : 'Score and reasons'}>
        {score ? (
          <div class="card-body stack">
            {score.classes.length > 2 ? <Likeliest score={score} /> : <Odds score={score} />}
            <Explanation score={score} />
          </div>
        ) : (
          <Empty title="Nothing scored yet">
            The probability appears here, with the words that moved it.
          </Empty>
        )}
      </Card>
    </div>
  )
}
