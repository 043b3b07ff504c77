import { readFileSync } from 'node:fs'
import { parse } from 'csv-parse/sync'

export interface LabelledText {
  text: string
  label: string
}

export interface Split {
  train: LabelledText[]
  test: LabelledText[]
}

/** A CSV file with the columns `text` and `label`. */
export function readLabelledTexts(path: string): LabelledText[] {
  return parse<LabelledText>(readFileSync(path), { columns: true, bom: true })
}
