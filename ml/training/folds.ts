// Cross-validation: every row is judged by a model that was fitted on the other folds.
import { StreamscoreError } from '../../base/errors.ts'
import { largeArray } from '../features/large-array.ts'
import { hashId } from '../model/id-set.ts'
import type { Model } from '../model/model.ts'
import type { Examples, Learner } from './learner.ts'

export const FOLDS = 5

/** It depends on the id alone, so rows that share an id share a fold, and a report keeps its fold for good. */
export function foldOf(id: string): number {
  return hashId(id)[0] % FOLDS
}

export function foldOfRow({ idHashes }: Examples, row: number): number {
  return idHashes[2 * row] % FOLDS
}

/** A copy of some rows, whose features go in `room`. */
function subset(examples: Examples, rows: readonly number[], room: Uint32Array): Examples {
  const offsets = new Uint32Array(rows.length + 1)
  rows.forEach((row, i) => {
    const features = examples.features.subarray(examples.offsets[row], examples.offsets[row + 1])
    room.set(features, offsets[i])
    offsets[i + 1] = offsets[i] + features.length
  })
  return {
    features: room.subarray(0, offsets[rows.length]),
    offsets,
    labels: Uint16Array.from(rows, (row) => examples.labels[row]),
    classes: examples.classes,
    idHashes: new Uint32Array(),
    // With no dates, every row has one weight. An old report matters as much to an audit as a new one.
    dates: new Float64Array(rows.length).fill(Number.NaN),
  }
}

/**
 * The model that judges each fold, in the order of the folds. `examples` is left as it was. The rows are fitted on
 * in the order of their ids' hashes, so that not even the rounding depends on the order in which they came.
 */
export function* foldModels(learner: Learner, examples: Examples): Generator<Model> {
  const { idHashes, labels } = examples
  const rows = Array.from(labels.keys()).sort(
    (a, b) => idHashes[2 * a] - idHashes[2 * b] || idHashes[2 * a + 1] - idHashes[2 * b + 1],
  )
  const room = largeArray(Uint32Array, examples.features.length)
  for (let fold = 0; fold < FOLDS; fold++) {
    const others = rows.filter((row) => foldOfRow(examples, row) !== fold)
    if (others.every((row) => labels[row] === labels[others[0]])) {
      const cause =
        'An audit leaves out a fifth of the reports at a time, and the rest must have two classes.'
      throw new StreamscoreError('too-few-labels', `${cause} It needs more labelled reports.`)
    }
    const model = learner.fit(subset(examples, others, room))
    if (!model.finite)
      throw new StreamscoreError('bad-model', 'The fit is not finite: try a larger regParam.')
    yield model
  }
}
