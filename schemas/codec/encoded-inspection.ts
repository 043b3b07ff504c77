import type { Inspection } from '../records.ts'
import { SCHEMAS } from './avro-schemas.ts'
import type { InspectionView } from './inspection-view.ts'

/** A report kept as its Avro, which has been checked. One flat string costs far less to make and to keep than its fields. */
export class EncodedInspection {
  readonly #bytes: string

  constructor({ bytes, from, to }: InspectionView) {
    this.#bytes = bytes.toString('latin1', from, to)
  }

  decode(): Inspection {
    return SCHEMAS.inspection.type.fromBuffer(Buffer.from(this.#bytes, 'latin1'))
  }
}

export function decoded(report: Inspection | EncodedInspection): Inspection {
  return report instanceof EncodedInspection ? report.decode() : report
}
