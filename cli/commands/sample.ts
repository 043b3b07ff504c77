import { createWriteStream } from 'node:fs'
import { pipeline } from 'node:stream/promises'
import { fileError } from '../../base/file-error.ts'
import { counted } from '../../base/text/terminal.ts'
import { SAMPLE_ROWS, syntheticInspections } from '../../producers/sample/generate.ts'
import { CHICAGO_HEADER } from '../../schemas/dataset/chicago.ts'
import { fieldOf } from '../../schemas/dataset/column-names.ts'
import type { Inspection } from '../../schemas/records.ts'
import { defineCommand } from '../options/command.ts'
import { defaulted, integer, optional, text } from '../options/option.ts'
import { note } from '../output/print.ts'

async function* portalCsv(records: Iterable<Inspection>): AsyncGenerator<string> {
  const { csvLine } = await import('../../base/text/csv.ts')
  const fields = CHICAGO_HEADER.flatMap((name) => fieldOf(name) ?? [])
  yield csvLine(CHICAGO_HEADER)
  for (const record of records) {
    const row = { ...record, date: record.date?.replace(/(.+)-(.+)-(.+)/, '$2/$3/$1') }
    yield csvLine(fields.map((field) => row[field]))
  }
}

export const command = defineCommand({
  summary: "Write synthetic inspections as CSV, with the Chicago portal's header",
  options: {
    rows: defaulted('N', 'how many reports', integer(1), String(SAMPLE_ROWS)),
    seed: defaulted('S', 'another seed gives other reports', integer(0, 2 ** 32 - 1), '1'),
    out: optional('FILE', 'write here instead of to standard output', text),
  },
  examples: ['sample --out synthetic.csv', 'sample --rows 1000 --seed 2 --out synthetic-test.csv'],
  async run(_, { rows, seed, out }): Promise<void> {
    const lines = portalCsv(syntheticInspections({ rows, seed }))
    if (out === undefined) return pipeline(lines, process.stdout, { end: false })
    await pipeline(lines, createWriteStream(out)).catch((error) => {
      throw fileError('write', out, error)
    })
    note(`Wrote ${counted(rows, 'synthetic report')} to ${out}.`)
  },
})
