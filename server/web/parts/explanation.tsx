import type { VNode } from 'preact'
import { useMemo } from 'preact/hooks'
import type { Score } from '../../api/responses.ts'
import { columnName, fixed } from '../format.ts'
import { highlights } from '../highlights.ts'
import { Bar, ClassMark } from './marks.tsx'

const REASONS = 5

/** The names of the two classes that are weighed. */
function sidesOf({ classes, explanation }: Score): string[] {
  return explanation.between.map((label) => classes[label])
}

function Reasons({ score, towards }: { score: Score; towards: 0 | 1 }): VNode {
  const { contributions } = score.explanation
  const reasons = contributions.filter(({ value }) => value > 0 === (towards === 1))
  return (
    <div>
      <h3>
        Towards <ClassMark of={towards}>{sidesOf(score)[towards]}</ClassMark>
      </h3>
      {reasons.length === 0 && <p class="note">Nothing.</p>}
      <ol class="reasons">
        {reasons.slice(0, REASONS).map(({ term, column, value }) => (
          <li key={`${column}/${term}`}>
            <span>
              {column !== 'violations' && <span class="note">{columnName(column)}: </span>}
              {term || '(empty)'}
            </span>
            <span class="note">{fixed(Math.abs(value), 2)}</span>
            <Bar of={towards} share={Math.abs(value / contributions[0].value)} />
          </li>
        ))}
      </ol>
    </div>
  )
}

function MarkedText({ score, column }: { score: Score; column: string }): VNode {
  const { explanation } = score
  const text = explanation.columns[column]
  const pieces = useMemo(
    () =>
      highlights(
        text,
        explanation.contributions.filter((each) => each.column === column),
      ),
    [explanation, column],
  )
  if (text.trim() === '') return <p class="note">This report has no text.</p>
  return (
    <p class="report-text">
      {pieces.map(({ text, towards, strong }) =>
        towards === null ? (
          // Chicago joins a report's violations with a bar.
          text.replaceAll(' | ', '\n\n')
        ) : (
          <mark
            class={`class-${towards}${strong ? ' strong' : ''}`}
            title={`Towards ${sidesOf(score)[towards]}`}
          >
            {text}
          </mark>
        ),
      )}
    </p>
  )
}

/** The weightiest reasons for each class, then the text with its telling words marked. */
export function Explanation({ score }: { score: Score }): VNode {
  const { classes, explanation } = score
  const sides = sidesOf(score)
  // Of many classes, the predicted one comes first.
  const order = classes.length > 2 ? ([1, 0] as const) : ([0, 1] as const)
  const columns = Object.keys(explanation.columns)
  const main = columns.includes('violations') ? 'violations' : columns[0]
  const { intercept } = explanation
  return (
    <div class="explanation">
      <div class="halves">
        {order.map((side) => (
          <Reasons key={side} score={score} towards={side} />
        ))}
      </div>
      <p class="note">
        The weightiest terms, in log-odds{classes.length > 2 && ' against the next likeliest class'}. Before
        reading anything, the model leans {fixed(Math.abs(intercept), 2)} towards{' '}
        {sides[intercept > 0 ? 1 : 0]}.
      </p>
      <div class="text-head">
        <h3>{columnName(main)}</h3>
        <p class="note">
          <mark class={`class-${order[0]}`}>towards {sides[order[0]]}</mark>{' '}
          <mark class={`class-${order[1]}`}>towards {sides[order[1]]}</mark>
        </p>
      </div>
      <MarkedText score={score} column={main} />
    </div>
  )
}
