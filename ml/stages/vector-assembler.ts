import { type Given, type ParamTable, param } from '../pipeline/params.ts'
import { COLUMN_PARAMS, type Row, Transformer } from '../pipeline/stage.ts'
import { isVector } from '../pipeline/vector.ts'

export interface AssemblerParams {
  inputCols: readonly string[]
  outputCol: string
}

const PARAMS: ParamTable<AssemblerParams> = {
  inputCols: param.columns('the columns of vectors to join, in order'),
  outputCol: COLUMN_PARAMS.outputCol,
}

/** Puts vectors end to end. */
export class VectorAssembler extends Transformer<AssemblerParams> {
  constructor(given: Given<AssemblerParams, keyof AssemblerParams>) {
    super('VectorAssembler', PARAMS, given)
  }

  compute(row: Row): Row {
    const joined = { size: 0, indices: [] as number[], values: [] as number[] }
    for (const column of this.params.inputCols) {
      const { size, indices, values } = this.read(row, column, 'a vector', isVector)
      joined.indices = joined.indices.concat(indices.map((index) => joined.size + index))
      joined.values = joined.values.concat(values)
      joined.size += size
    }
    return { [this.params.outputCol]: joined }
  }
}
