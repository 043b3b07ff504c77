/** The optional text fields of an inspection, in the order of inspection.avsc. */
export const OPTIONAL_FIELDS = [
  'name',
  'results',
  'date',
  'inspectionType',
  'facilityType',
  'risk',
  'akaName',
  'license',
  'address',
  'city',
  'state',
  'zip',
  'latitude',
  'longitude',
  'location',
] as const

export type OptionalField = (typeof OPTIONAL_FIELDS)[number]
export type InspectionField = 'id' | 'violations' | OptionalField

/** The text fields of an inspection, in the order of inspection.avsc. */
export const FIELDS: readonly InspectionField[] = ['id', 'violations', ...OPTIONAL_FIELDS]

export function isField(name: string): name is InspectionField {
  return FIELDS.includes(name as InspectionField)
}

/** One report. `date` is YYYY-MM-DD; `extra` holds any other columns, nested values as JSON text. */
export type Inspection = { id: string; violations: string; extra: Record<string, string> } & {
  [Field in OptionalField]: string | null
}

/** A label that comes after its report, or corrects it. A result that names no class withdraws the label. */
export type Outcome = { id: string; results: string | null }

export type Prediction = {
  id: string
  name: string | null
  date: string | null
  results: string | null
  /** 0 is Fail and 1 is Pass, or the number of one of the data set's own classes. */
  prediction: number
  /** An entry for each class. */
  probability: number[]
  modelVersion: number
  /** Whether the model was fitted on this id. */
  inSample: boolean
  /** Where the report is in the inspections topic. */
  partition: number
  offset: number
  /** Milliseconds since 1970, as is `producedAt`, the timestamp of the report's record. */
  scoredAt: number
  producedAt: number
  /** The share of the report's tokens that the model has no weight for; null when it has no tokens. */
  unseenShare: number | null
}

export type DeadLetter = {
  topic: string
  partition: number
  offset: number
  code: string
  message: string
  key: Buffer | null
  value: Buffer | null
  /** The key or the value was cut so that the dead letter fits its topic. */
  truncated: boolean
}

export const MAX_RECORD_BYTES = 512 * 1024

/** An inspection with every field that is not given left empty. */
export function inspection(fields: Partial<Inspection> & { id: string }): Inspection {
  return {
    id: fields.id,
    violations: fields.violations ?? '',
    name: fields.name ?? null,
    results: fields.results ?? null,
    date: fields.date ?? null,
    inspectionType: fields.inspectionType ?? null,
    facilityType: fields.facilityType ?? null,
    risk: fields.risk ?? null,
    akaName: fields.akaName ?? null,
    license: fields.license ?? null,
    address: fields.address ?? null,
    city: fields.city ?? null,
    state: fields.state ?? null,
    zip: fields.zip ?? null,
    latitude: fields.latitude ?? null,
    longitude: fields.longitude ?? null,
    location: fields.location ?? null,
    extra: fields.extra ?? {},
  }
}
