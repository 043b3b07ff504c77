import { StreamscoreError } from '../../base/errors.ts'
import { type Reviver, reviveStage } from '../stages/catalog.ts'
import { type Archive, readArchive, writeArchive } from './archive.ts'
import { Estimator, type Row, type Stage, type Transformer } from './stage.ts'

/** The columns that the stages need from outside. As in Spark, no stage may overwrite a column. */
export function inputColumnsOf(stages: readonly Stage[]): string[] {
  const known = new Set<string>()
  const inputs: string[] = []
  for (const stage of stages) {
    for (const column of stage.inputs) {
      if (!known.has(column)) inputs.push(column)
      known.add(column)
    }
    for (const column of stage.outputs) {
      if (known.has(column)) {
        throw new StreamscoreError(
          'bad-parameter',
          `${stage.uid} writes "${column}", which is already a column.`,
        )
      }
      known.add(column)
    }
  }
  return inputs
}

/** Stages that run in order and connect by column name. */
export class Pipeline {
  readonly stages: readonly (Transformer | Estimator)[]
  readonly inputColumns: readonly string[]

  constructor(stages: readonly (Transformer | Estimator)[]) {
    this.stages = [...stages]
    this.inputColumns = inputColumnsOf(stages)
  }

  /** Fits each estimator on the rows as the stages before it leave them. */
  fit(rows: Iterable<Row>): PipelineModel {
    let current = [...rows]
    const lastToFit = this.stages.findLastIndex((stage) => stage instanceof Estimator)
    const fitted = this.stages.map((stage, i) => {
      const transformer = stage instanceof Estimator ? stage.fit(current) : stage
      if (i < lastToFit) current = transformer.transform(current)
      return transformer
    })
    return new PipelineModel(fitted)
  }
}

/** A fitted pipeline. */
export class PipelineModel {
  readonly stages: readonly Transformer[]
  readonly inputColumns: readonly string[]

  constructor(stages: readonly Transformer[]) {
    this.stages = [...stages]
    this.inputColumns = inputColumnsOf(stages)
  }

  /** Reads what `save` or `streamscore fit` wrote. `custom` rebuilds stages of your own, by their type. */
  static load(bytes: Uint8Array, custom: Readonly<Record<string, Reviver>> = {}): PipelineModel {
    return readArchive(bytes, 'the saved pipeline', ({ stages }) => revivePipeline(stages, custom))
  }

  /** Each row with the columns of every stage added. */
  transform(rows: Iterable<Row>): Row[] {
    return this.stages.reduce((current, stage) => stage.transform(current), [...rows])
  }

  save(): Uint8Array {
    return writeArchive({ stages: storedStages(this), idHashes: new Uint32Array() })
  }
}

export function storedStages({ stages }: PipelineModel): Archive['stages'] {
  return stages.map((stage) => ({ spec: stage.toJSON(), learned: stage.learned }))
}

export function revivePipeline(
  stages: Archive['stages'],
  custom?: Readonly<Record<string, Reviver>>,
): PipelineModel {
  return new PipelineModel(stages.map(({ spec, learned }) => reviveStage(spec, learned, custom)))
}
