import type { Model } from '../model/model.ts'
import { WeightingModel } from '../stages/weighting.ts'

/** Says so, and why, if no token of the text has any weight in `model`. */
export function whyNothingWasLearned(
  model: Model,
  { hasText = true }: { hasText?: boolean } = {},
): string | undefined {
  const { blocks, weightings, inputColumns } = model.plan
  const text = blocks.filter(({ column }) => column === inputColumns[0])
  const anyOfText = (test: (index: number) => boolean): boolean =>
    text.some(({ offset, counter }) => {
      for (let i = offset; i < offset + counter.size; i++) if (test(i)) return true
      return false
    })
  if (anyOfText((index) => model.hasWeight(index))) return undefined

  const isFrequent = (index: number): boolean =>
    weightings.every(
      ({ stage, offset }) => !(stage instanceof WeightingModel) || stage.factors[index - offset] !== 0,
    )
  let why = 'no word tells the classes apart'
  if (!hasText) why = 'no labelled row has any'
  else if (!anyOfText(isFrequent)) {
    why =
      'no word occurs in enough rows. There are too few rows, or the language is written without spaces, which --preset general can read'
  }
  return `Nothing was learned from the text: ${why}.`
}
