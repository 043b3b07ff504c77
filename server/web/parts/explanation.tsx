import type { VNode } from 'preact'
import { useMemo } from 'preact/hooks'
import { highlights, type Piece, piecesWithin } from '../../../ml/model/highlights.ts'
import type { Score as Scored } from '../../api/responses.ts'
import { columnName, fixed, probability } from '../format.ts'
import { Bar, ClassMark } from './marks.tsx'

type Score = Pick<Scored, 'classes' | 'explanation' | 'prediction'>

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

function Marked({ pieces, sides }: { pieces: Piece[]; sides: string[] }): VNode {
  return (
    <p>
      {pieces.map(({ text, towards, strong }) =>
        towards === null ? (
          text
        ) : (
          <mark class={`class-${towards}${strong ? ' strong' : ''}`} title={`Towards ${sides[towards]}`}>
            {text}
          </mark>
        ),
      )}
    </p>
  )
}

/** The text as a list of its parts, the most telling first, each with its score alone. */
function Parts({ score, column }: { score: Score; column: string }): VNode {
  const { explanation, classes, prediction } = score
  const { parts, between, contributions } = explanation
  const pieces = useMemo(
    () =>
      highlights(
        explanation.columns[column],
        contributions.filter((each) => each.column === column),
      ),
    [explanation, column],
  )
  const sides = sidesOf(score)
  return (
    <ol class="report-text parts">
      {parts.length < 2 ? (
        <li>
          <Marked pieces={pieces} sides={sides} />
        </li>
      ) : (
        parts.map(({ span, probability: alone }) => (
          <li key={span[0]}>
            <div class="alone">
              {probability(alone[prediction])} <span class="note">{classes[prediction]}</span>
              <Bar of={between.indexOf(prediction)} share={alone[prediction]} />
            </div>
            <Marked pieces={piecesWithin(pieces, span)} sides={sides} />
          </li>
        ))
      )}
    </ol>
  )
}

/** The parts of the text with their telling words marked, then the weightiest terms for each class. */
export function Explanation({ score }: { score: Score }): VNode {
  const { classes, explanation } = score
  const sides = sidesOf(score)
  // Of many classes, the predicted one comes first.
  const order = classes.length > 2 ? ([1, 0] as const) : ([0, 1] as const)
  const columns = Object.keys(explanation.columns)
  const main = columns.includes('violations') ? 'violations' : columns[0]
  const { intercept, parts, remark } = explanation
  return (
    <div class="explanation">
      {remark && (
        <p class="notice">
          <b>{remark}</b>
        </p>
      )}
      {explanation.columns[main].trim() !== '' && (
        <>
          <div class="text-head">
            <h3>{parts.length > 1 ? 'Each part scored alone, most telling first' : columnName(main)}</h3>
            <p class="note">
              <mark class={`class-${order[0]}`}>towards {sides[order[0]]}</mark>{' '}
              <mark class={`class-${order[1]}`}>towards {sides[order[1]]}</mark>
            </p>
          </div>
          <Parts score={score} column={main} />
        </>
      )}
      <details open={parts.length < 2}>
        <summary>The weightiest terms</summary>
        <div class="halves">
          {order.map((side) => (
            <Reasons key={side} score={score} towards={side} />
          ))}
        </div>
        <p class="note">
          In log-odds{classes.length > 2 && ' against the next likeliest class'}. Before reading anything, the
          model leans {fixed(Math.abs(intercept), 2)} towards {sides[intercept > 0 ? 1 : 0]}.
        </p>
      </details>
    </div>
  )
}
