import { stringify } from 'csv-stringify/sync'
import { strToU8, zipSync } from 'fflate'
import { InspectionFile } from '../../producers/files/inspection-file.ts'
import { PipeSource } from '../../producers/files/source.ts'
import { CHICAGO_HEADER } from '../../schemas/dataset/chicago.ts'

export const PLAN = { columns: {}, keep: [], required: ['violations'], derived: [] }

export async function* chunksOf(content, size = 65_536) {
  const bytes = Buffer.from(content)
  for (let at = 0; at < bytes.length; at += size) yield bytes.subarray(at, at + size)
}

/** Reads a Source, or content that arrives through a pipe `chunk` bytes at a time. */
export async function read(content, { chunk, plan = {}, ...options } = {}) {
  const source = content.name ? content : new PipeSource('input', chunksOf(content, chunk))
  const file = new InspectionFile(source, { plan: { ...PLAN, ...plan }, prepare: (r) => r, ...options })
  const found = { records: [], rejects: [], warnings: {}, doubts: [] }
  const events = {
    columns() {},
    chose() {},
    undated() {},
    advanced() {},
    doubt: (message) => found.doubts.push(message),
    rejected: (row) => found.rejects.push(row),
    warn(topic, message) {
      found.warnings[topic] ??= message
    },
  }
  try {
    await file.check()
    for await (const batch of file.batches(events)) found.records.push(...batch.records)
  } finally {
    await file.close()
  }
  return {
    ...found,
    ids: found.records.map(({ id }) => id),
    bad: found.rejects.map((r) => [r.line, r.reason]),
  }
}

const row = (id, name, date, results, violations) => [
  ...[id, name, '', '1200345', 'Restaurant', 'Risk 1 (High)', '1 EXAMPLE AVE', 'NOWHERE', 'ZZ', '99990'],
  ...[date, 'Canvass', results, violations, '', '', ''],
]

/** Invented reports with what trips readers: quotes, separators, line breaks, padding and accents. */
export const ROWS = [
  row('1000001', 'CAFÉ “YETI”', '01/02/2024', 'Fail', '1. PESTS - Comments: 3" gap,  rats; see C:\\'),
  row('1000002', 'GNOME, INC.', '01/31/2024', 'Pass', ''),
  row('1000003', "TROLL'S", '12/05/2023', 'Pass w/ Conditions', ' 2. SINK \n \nfixed\tnow | 3. "FLOOR" '),
]
export const TABLE = [CHICAGO_HEADER, ...ROWS]

export function csv(table = TABLE, options = {}) {
  return stringify(table, { quoted_match: /[\r\n]/, ...options })
}

/** The table with `change` applied to each cell of one column. */
export function withColumn(name, change, table = TABLE) {
  const column = table[0].indexOf(name)
  return table.map((cells, i) => (i === 0 ? cells : cells.with(column, change(cells[column]))))
}

export function objects([header, ...rows] = TABLE) {
  return rows.map((cells) => Object.fromEntries(header.map((name, i) => [name, cells[i]])))
}

export function byColumn([header, ...rows] = TABLE) {
  return Object.fromEntries(header.map((name, i) => [name, rows.map((cells) => cells[i])]))
}

export const texts = ({ records }) => records.map(({ violations }) => violations)

/** A workbook of `{ name: rows }`. A cell is text, a number, `{ serial }` for a date, `{ error }` or `{ xml }` for its content. A sheet may be its XML. */
export function xlsx(sheets, { inline = false, date1904 = false, merges = [], format = 'yyyy-mm-dd' } = {}) {
  const main = 'xmlns="http://schemas.openxmlformats.org/spreadsheetml/2006/main"'
  const relations = 'http://schemas.openxmlformats.org/officeDocument/2006/relationships'
  const strings = []
  const text = (value) =>
    `<t xml:space="preserve">${value.replace(/[&<>]/g, (mark) => `&#${mark.charCodeAt(0)};`)}</t>`
  const cell = (value, place) => {
    if (value === '') return ''
    if (typeof value === 'number') return `<c r="${place}"><v>${value}</v></c>`
    if (value.serial) return `<c r="${place}" s="1"><v>${value.serial}</v></c>`
    if (value.xml) return `<c r="${place}"${value.xml}</c>`
    if (value.error) return `<c r="${place}" t="e"><v>${value.error}</v></c>`
    if (inline) return `<c r="${place}" t="inlineStr"><is>${text(value)}</is></c>`
    return `<c r="${place}" t="s"><v>${strings.push(`<si>${text(value)}</si>`) - 1}</v></c>`
  }
  const line = (cells, i) =>
    cells.length === 0
      ? ''
      : `<row r="${i + 1}">${cells.map((value, j) => cell(value, String.fromCharCode(65 + j) + (i + 1))).join('')}</row>`
  const names = Object.keys(sheets)
  const relation = (id, type, target) =>
    `<Relationship Id="${id}" Type="${relations}/${type}" Target="${target}"/>`
  const parts = {
    ...Object.fromEntries(
      names.map((name, i) => [
        `xl/worksheets/sheet${i}.xml`,
        typeof sheets[name] === 'string'
          ? sheets[name]
          : `<worksheet ${main}><sheetData>${sheets[name].map(line).join('')}</sheetData><mergeCells>${merges.map((ref) => `<mergeCell ref="${ref}"/>`).join('')}</mergeCells></worksheet>`,
      ]),
    ),
    'xl/sharedStrings.xml': `<sst ${main}>${strings.join('')}</sst>`,
    'xl/styles.xml': `<styleSheet ${main}><numFmts><numFmt numFmtId="164" formatCode="${format}"/></numFmts><cellXfs><xf numFmtId="0"/><xf numFmtId="14"/><xf numFmtId="164"/></cellXfs></styleSheet>`,
    'xl/workbook.xml': `<workbook ${main} xmlns:r="${relations}"><workbookPr date1904="${Number(date1904)}"/><sheets>${names
      .map((name, i) => `<sheet name="${name}" sheetId="${i + 1}" r:id="r${i}"/>`)
      .join('')}</sheets></workbook>`,
    'xl/_rels/workbook.xml.rels': `<Relationships>${[
      ...names.map((_, i) => relation(`r${i}`, 'worksheet', `worksheets/sheet${i}.xml`)),
      relation('strings', 'sharedStrings', 'sharedStrings.xml'),
      relation('styles', 'styles', 'styles.xml'),
    ].join('')}</Relationships>`,
  }
  return Buffer.from(
    zipSync(Object.fromEntries(Object.entries(parts).map(([path, xml]) => [path, strToU8(xml)]))),
  )
}
