import type { Inspection } from '../records.ts'
import { SCHEMAS } from './avro-schemas.ts'

/** A report kept as its Avro, which has been checked. One flat string costs far less to make and to keep than its fields. */
export class EncodedInspection {
  readonly #bytes: string

  constructor(value: Buffer, bodyAt: number) {
    this.#bytes = value.toString('latin1', bodyAt)
  }

  decode(): Inspection {
    return SCHEMAS.inspection.type.fromBuffer(Buffer.from(this.#bytes, 'latin1'))
  }
}

export function decoded(report: Inspection | EncodedInspection): Inspection {
  return report instanceof EncodedInspection ? report.decode() : report
}
