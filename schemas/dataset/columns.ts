/** A record as a set of named columns: its own text fields, and any others in `extra`. */
export type Columns = {
  readonly id: string
  readonly violations: string
  readonly results: string | null
  readonly extra: Readonly<Record<string, string>>
}

/** Whether `name` is one of the record's own fields, as against a column of `extra`. */
export function isField(record: Columns, name: string): boolean {
  return name !== 'extra' && Object.hasOwn(record, name)
}

/** The record's own field of that name, or else its extra column, or else empty text. */
export function columnOf(record: Columns, name: string): string {
  if (isField(record, name)) return (record as unknown as Record<string, string | null>)[name] ?? ''
  return Object.hasOwn(record.extra, name) ? record.extra[name] : ''
}
