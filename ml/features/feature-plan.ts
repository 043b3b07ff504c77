import { StreamscoreError } from '../../base/errors.ts'
import type { Stage } from '../pipeline/stage.ts'
import { Normalizer } from '../stages/normalizer.ts'
import { TermCounter } from '../stages/term-counter.ts'
import { TokenFilter } from '../stages/token-filter.ts'
import { TextSplitter } from '../stages/tokenizer.ts'
import { VectorAssembler } from '../stages/vector-assembler.ts'
import { Weighting, WeightingModel } from '../stages/weighting.ts'
import { largeArray } from './large-array.ts'
import { checkWidth } from './matrix.ts'

/** One column's way into the feature vector, where its buckets begin at `offset`. */
export interface Block {
  column: string
  splitter: TextSplitter
  filters: TokenFilter[]
  counter: TermCounter
  offset: number
}

/**
 * What the stages ahead of a classifier come to: blocks of counts, side by side, then a factor for each
 * feature. The counts depend on no fit, so a window can store them; the factors fold into the coefficients,
 * so scoring is one lookup a token.
 */
export interface FeaturePlan {
  size: number
  blocks: Block[]
  weightings: { stage: Weighting | WeightingModel; offset: number; size: number }[]
  /** How many features, from the first, are then scaled together to length 1. */
  normalized: number
  /** The columns of the record that the blocks read. The first is the text. */
  inputColumns: string[]
  /** The stages that lead to the classifier, itself included. */
  used: Set<Stage>
}

/** Within these limits a length is one more sum over the same features, so scoring stays one pass. */
function misplaced({ uid }: Stage): never {
  const rule =
    'a Normalizer must cover the first features, which must be binary, and no weighting may follow it'
  throw new StreamscoreError('unsupported', `${uid}: outside the library, ${rule}.`)
}

export function planFeatures(stages: readonly Stage[], classifier: Stage): FeaturePlan {
  const plan: FeaturePlan = {
    size: 0,
    blocks: [],
    weightings: [],
    normalized: 0,
    inputColumns: [],
    used: new Set([classifier]),
  }

  const writerOf = (column: string, reader: Stage): Stage | undefined => {
    const writer = stages.slice(0, stages.indexOf(reader)).find((stage) => stage.outputs.includes(column))
    if (writer) plan.used.add(writer)
    return writer
  }
  const refuse = (reader: Stage, kind: string, column: string, writer: Stage | undefined): never => {
    const found = writer ? `it comes from ${writer.uid}` : 'no earlier stage writes it'
    throw new StreamscoreError('unsupported', `${reader.uid} needs ${kind} in "${column}", but ${found}.`)
  }

  const traceTokens = (reader: Stage): Pick<Block, 'column' | 'splitter' | 'filters'> => {
    const writer = writerOf(reader.inputs[0], reader)
    if (writer instanceof TokenFilter) {
      const chain = traceTokens(writer)
      return { ...chain, filters: [...chain.filters, writer] }
    }
    if (!(writer instanceof TextSplitter)) return refuse(reader, 'tokens', reader.inputs[0], writer)
    const [column] = writer.inputs
    const source = writerOf(column, writer)
    if (source) refuse(writer, "a record's own text", column, source)
    if (!plan.inputColumns.includes(column)) plan.inputColumns.push(column)
    return { column, splitter: writer, filters: [] }
  }

  const traceVector = (column: string, reader: Stage): void => {
    const writer = writerOf(column, reader)
    const offset = plan.size
    if (writer instanceof TermCounter) {
      plan.blocks.push({ ...traceTokens(writer), counter: writer, offset })
      plan.size += writer.size
      checkWidth(plan.size, classifier.uid)
    } else if (writer instanceof VectorAssembler) {
      for (const input of writer.inputs) traceVector(input, writer)
    } else if (writer instanceof Weighting || writer instanceof WeightingModel) {
      traceVector(writer.inputs[0], writer)
      if (offset < plan.normalized) misplaced(writer)
      plan.weightings.push({ stage: writer, offset, size: plan.size - offset })
    } else if (writer instanceof Normalizer) {
      traceVector(writer.inputs[0], writer)
      if (offset > 0 || !plan.blocks.every((block) => block.counter.params.binary)) misplaced(writer)
      plan.normalized = plan.size
    } else {
      refuse(reader, 'hashed or counted tokens', column, writer)
    }
  }

  traceVector(classifier.inputs[0], classifier)
  return plan
}

/** The product of the weightings' factors for each feature, or undefined when there are no weightings. */
export function combinedFactors(
  plan: FeaturePlan,
  modelOf: (weighting: FeaturePlan['weightings'][number]) => WeightingModel,
): Float64Array | undefined {
  if (plan.weightings.length === 0) return undefined
  const combined = largeArray(Float64Array, plan.size).fill(1)
  for (const weighting of plan.weightings) {
    const { offset, size } = weighting
    const { uid, factors } = modelOf(weighting)
    if (factors.length !== size) {
      throw new StreamscoreError('bad-model', `${uid} has ${factors.length} factors for ${size} features.`)
    }
    for (let i = 0; i < size; i++) combined[offset + i] *= factors[i]
  }
  return combined
}
