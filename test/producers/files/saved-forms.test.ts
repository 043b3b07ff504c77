import { gzipSync } from 'node:zlib'
import { zipSync } from 'fflate'
import iconv from 'iconv-lite'
import { describe, expect, test } from 'vitest'
import { inspection } from '../../../schemas/records.ts'
import { byColumn, csv, objects, ROWS, read, TABLE, withColumn, xlsx } from '../support.ts'

const [HEADER] = TABLE
const API_HEADER = HEADER.map((name) => name.toLowerCase().replace(/\W+/g, '_'))
const EXPECTED = ['2024-01-02', '2024-01-31', '2023-12-05'].map((date, i) =>
  inspection({
    ...{ id: ROWS[i][0], name: ROWS[i][1], results: ROWS[i][12], violations: ROWS[i][13], date },
    ...{ license: '1200345', facilityType: 'Restaurant', risk: 'Risk 1 (High)', inspectionType: 'Canvass' },
    ...{ address: '1 EXAMPLE AVE', city: 'NOWHERE', state: 'ZZ', zip: '99990' },
  }),
)

const json = (value = objects(), indent = undefined) => JSON.stringify(value, null, indent)
const lines = (values = objects(), end = '\n') => values.map((value) => json(value)).join(end)
const dates = (pattern) =>
  withColumn('Inspection Date', (date) => date.replace(/(..).(..).(..)(..)/, pattern))
const serial = (date, zero = 25_569) => Date.parse(`${date} UTC`) / 86_400_000 + zero
const socrataRows = ROWS.map((cells) => [
  'row-a',
  'uuid',
  0,
  1700000000,
  null,
  1700000000,
  null,
  '{ }',
  ...cells,
])
const meta = {
  view: {
    columns: [...'abcdefgh']
      .map((name) => `:${name}`)
      .concat(API_HEADER)
      .map((fieldName) => ({ fieldName })),
  },
}

const geometry = { type: 'Point', coordinates: [1, 2] }
const features = objects().map((properties, id) => ({ type: 'Feature', id, geometry, properties }))
const fields = HEADER.map((id) => ({ id, type: 'text' }))
const featureSet = {
  fields: HEADER.map((name) => ({ name, alias: name })),
  features: objects().map((attributes) => ({ attributes, geometry: { x: 1, y: 2 } })),
}

const TEXT_FORMS = {
  CSV: csv(),
  'CRLF line ends': csv(TABLE, { record_delimiter: '\r\n' }),
  'CR line ends': csv(TABLE, { record_delimiter: '\r' }),
  'mixed line ends': TABLE.map((cells, i) =>
    csv([cells], { record_delimiter: ['\r\n', '\n', '\r'][i % 3] }),
  ).join(''),
  'no last line end': csv().trimEnd(),
  'a DOS end-of-file mark': `${csv()}\x1a`,
  semicolons: csv(TABLE, { delimiter: ';' }),
  tabs: csv(TABLE, { delimiter: '\t' }),
  'quotes escaped as Spark does': csv(TABLE, { escape: '\\' }),
  bars: csv(TABLE, { delimiter: '|' }),
  "Excel's sep= line": `sep=^\r\n${csv(TABLE, { delimiter: '^' })}`,
  'a space after each separator': csv(TABLE, { delimiter: ', ', quoted_match: /[,\n]/ }),
  'every cell quoted': csv(TABLE, { quoted: true, quoted_empty: true }),
  'a separator after each line': csv(TABLE.map((cells) => [...cells, ''])),
  'a separator after each row but the header': csv([HEADER, ...ROWS.map((cells) => [...cells, ''])]),
  'CSV in a Markdown fence': `\`\`\`csv\n${csv()}\`\`\`\n`,
  'a title': `Food "inspections", 2024\n\n${csv()}`,
  'export details': `# Exported: 2024-02-01\nDate,2024-02-01\n${csv()}`,
  'group names above the header': `Details,,,Values${','.repeat(13)}\n${csv()}`,
  'no header': csv(ROWS),
  'no header, and semicolons': csv(ROWS, { delimiter: ';' }),
  'a title and no header': `Inspections\n${csv(ROWS)}`,
  'empty rows': `\n${csv(TABLE.slice(0, 2))}\n   \n,,,\n${csv(TABLE.slice(2))}${','.repeat(16)}\n\n`,
  'two files joined': csv(TABLE.slice(0, 2)) + csv([HEADER, ...ROWS.slice(1)]),
  'two unlike files joined':
    csv(TABLE.slice(0, 2)) +
    csv(
      [HEADER, ...ROWS.slice(1)].map((cells) => cells.toReversed()),
      { bom: true, quoted: true },
    ),
  'columns in reverse': csv(TABLE.map((cells) => cells.toReversed())),
  "the API's names": csv([API_HEADER, ...ROWS]),
  "R's names": csv([HEADER.map((name) => name.replace(/\W/g, '.')), ...ROWS]),
  'names in capitals, padded': csv([HEADER.map((name) => `${name.toUpperCase()} `), ...ROWS]),
  'NA for empty': csv(TABLE.map((cells) => cells.map((cell) => cell || 'NA'))),
  'ids as floats': csv(withColumn('Inspection ID', (id) => `${id}.0`)),
  'ids with an exponent': csv(withColumn('Inspection ID', (id) => Number(id).toExponential())),
  'ids in thousands': csv(withColumn('Inspection ID', (id) => Number(id).toLocaleString('en-US'))),
  'results in capitals, padded': csv(withColumn('Results', (result) => ` ${result.toUpperCase()}\u00a0`)),
  'accents as separate characters': csv(withColumn('DBA Name', (name) => name.normalize('NFD'))),
  'day-first dates': csv(dates('$2/$1/$3$4')),
  'dates with points': csv(dates('$2.$1.$4')),
  'timestamps for dates': csv(dates('$3$4-$1-$2T00:00:00.000')),
  'a JSON array': json(),
  'indented JSON with CRLF': json(objects(), 2).replaceAll('\n', '\r\n'),
  'JSON without its empty fields': JSON.stringify(
    objects([API_HEADER, ...ROWS]),
    (_, value) => value || undefined,
  ),
  'JSON with nulls': JSON.stringify(objects(), (_, value) => value || null),
  'JSON with numbers': json(objects(withColumn('Inspection ID', Number))),
  'JSON with dates as pandas writes them': json(
    objects(withColumn('Inspection Date', (date) => Date.parse(`${date} UTC`))),
  ),
  'JSON with a comment and a last comma': `// saved by hand\n${json().slice(0, -1)},]`,
  'JSON in a Markdown fence': `\`\`\`json\n${json(objects(), 2)}\n\`\`\`\n`,
  'JSON under a key': json({ count: 3, data: objects(), next: null }, 1),
  'JSON pages, joined': json(objects().slice(0, 1)) + json(objects().slice(1)),
  'JSON arrays under a header': json(TABLE),
  "pandas' split JSON": json({ columns: HEADER, index: [0, 1, 2], data: ROWS }),
  'JSON by column, as lists': json(byColumn()),
  'JSON by column, by index': json(
    Object.fromEntries(Object.entries(byColumn()).map(([name, cells]) => [name, { ...cells }])),
    1,
  ),
  'JSON by index': json({ ...objects() }),
  'JSON under a key that we do not know': json({ visits: objects() }),
  GeoJSON: json({ type: 'FeatureCollection', crs: { properties: { name: 'EPSG:4326' } }, features }),
  'GeoJSON with its type last': json({ features, type: 'FeatureCollection' }, 2),
  'a list of GeoJSON features': json(features),
  'a GeoJSON sequence': features.map((feature) => `\x1e${json(feature)}\n`).join(''),
  "ArcGIS's feature set": json(featureSet),
  "ArcGIS's feature collection": json({ layers: [{ layerDefinition: { name: 'a' }, featureSet }] }),
  "CKAN's search": json({ success: true, result: { limit: 100, records: objects(), fields, total: 3 } }),
  "CKAN's dump": json({ fields, records: ROWS }),
  "Opendatasoft's export": json(objects().map((fields) => ({ datasetid: 'a', recordid: 'b', fields }))),
  'JSON Lines': `${lines()}\n`,
  'JSON Lines with CR and blank lines': lines(objects(), '\r \r'),
  'JSON Lines of arrays': lines(socrataRows),
  'JSON objects as jq prints them': objects()
    .map((value) => json(value, 2))
    .join('\n'),
  'rows.json': json({ meta, data: socrataRows }, 1),
  'rows.json with meta last': json({ data: socrataRows, meta }),
  'rows.json without meta': json({ data: socrataRows }),
  'rows.json in another order': json({
    meta: { view: { columns: meta.view.columns.toReversed() } },
    data: socrataRows.map((cells) => cells.toReversed()),
  }),
}

const ENCODINGS = {
  'UTF-8 with a mark': (text) => `\ufeff${text}`,
  'UTF-16LE': (text) => iconv.encode(text, 'utf-16le', { addBOM: true }),
  'UTF-16BE': (text) => iconv.encode(text, 'utf-16be', { addBOM: true }),
  'UTF-16LE with no mark': (text) => iconv.encode(text, 'utf-16le'),
  'UTF-32': (text) => iconv.encode(text, 'utf-32le', { addBOM: true }),
  'Windows-1252': (text) => iconv.encode(text, 'windows-1252'),
  'UTF-8 with a stray byte': (text) =>
    Buffer.from(Buffer.from(text).toString('latin1').replace('\xc3\x89', '\xc9'), 'latin1'),
  zip: (text) => zipSync({ 'README.txt': Buffer.from('id,violations'), 'data.txt': Buffer.from(text) }),
  gzip: (text) => gzipSync(text),
  'gzip of UTF-16': (text) => gzipSync(iconv.encode(text, 'utf-16le', { addBOM: true })),
  'gzip in two members': (text) => Buffer.concat([gzipSync(text.slice(0, 99)), gzipSync(text.slice(99))]),
}

const WORKBOOKS = {
  plain: xlsx({ Data: TABLE }),
  'a repeated header': xlsx({ Data: TABLE.toSpliced(2, 0, HEADER) }),
  'inline strings': xlsx({ Data: TABLE }, { inline: true }),
  'number cells': xlsx({ Data: withColumn('Inspection ID', Number) }),
  'date cells': xlsx({ Data: withColumn('Inspection Date', (date) => ({ serial: serial(date) })) }),
  'date cells counted from 1904': xlsx(
    { Data: withColumn('Inspection Date', (date) => ({ serial: serial(date, 24_107) })) },
    { date1904: true },
  ),
  'dates as bare serial numbers': xlsx({ Data: withColumn('Inspection Date', (date) => serial(date)) }),
  'bare serial numbers counted from 1904': xlsx(
    { Data: withColumn('Inspection Date', (date) => serial(date, 24_107)) },
    { date1904: true },
  ),
  'error cells': xlsx({ Data: withColumn('Latitude', () => ({ error: '#N/A' })) }),
  'escaped line breaks': xlsx({ Data: withColumn('Violations', (text) => text.replaceAll('\n', '_x000A_')) }),
  'notes on other sheets': xlsx({ Notes: [['Results'], ['Read me']], Data: TABLE, Empty: [] }),
  'a title, and a table away from the corner': xlsx({
    Data: [['Title'], [], ...TABLE.map((cells) => ['', ...cells])],
  }),
  'no header, and empty last columns': xlsx({ Data: ROWS }),
}

async function expectSameReports(content) {
  // Chunks of one and of seven bytes put a boundary inside every quote, line end and character.
  for (const chunk of [65_536, 7, 1]) {
    const { records, rejects } = await read(content, { chunk })
    expect({ chunk, records, rejects }).toEqual({ chunk, records: EXPECTED, rejects: [] })
  }
}

describe('the same table gives the same reports', () => {
  test.each(Object.entries(TEXT_FORMS))('as %s', (_, content) => expectSameReports(content))
  test.each(Object.entries(WORKBOOKS))('as xlsx: %s', (_, content) => expectSameReports(content))
  describe.each(['CSV', 'tabs', 'a JSON array', 'JSON Lines'])('as %s', (form) => {
    test.each(Object.entries(ENCODINGS))('in %s', (_, encode) => expectSameReports(encode(TEXT_FORMS[form])))
  })
})

test('a table with no ids gets the same ones however it is saved, and another table gets others', async () => {
  const withoutIds = (table) => table.map((cells) => cells.slice(1))
  const { ids } = await read(csv(withoutIds(TABLE)))
  expect(ids.map((id) => id.replace(/^[\da-f]{16}-/, ''))).toEqual(['1', '2', '3'])
  for (const content of [
    `Title\n\n${csv(withoutIds(dates('$2.$1.$3$4')), { delimiter: ';' })}`,
    gzipSync(lines(objects(withoutIds(TABLE)))),
    xlsx({ Data: withoutIds(TABLE) }),
  ]) {
    expect((await read(content, { chunk: 50 })).ids).toEqual(ids)
  }
  const other = await read(csv(withoutIds(TABLE.slice(0, 3))))
  expect(other.ids.filter((id) => ids.includes(id))).toEqual([])
})

test('of two sheets with tables, the user must name one', async () => {
  const content = xlsx({ January: TABLE, February: TABLE.slice(0, 2) })
  await expect(read(content)).rejects.toThrow(/"January", "February".*--sheet/)
  expect((await read(content, { sheet: 'february' })).ids).toEqual(['1000001'])
  await expect(read(content, { sheet: 'March' })).rejects.toThrow(/no sheet "March"/)
})
