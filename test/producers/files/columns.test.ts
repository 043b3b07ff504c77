import { PassThrough } from 'node:stream'
import { describe, expect, test } from 'vitest'
import { decodeText } from '../../../producers/files/encoding.ts'
import { InspectionFile } from '../../../producers/files/inspection-file.ts'
import { openSource, PipeSource } from '../../../producers/files/source.ts'
import { fieldOf, isoDate, normalizeId } from '../../../schemas/dataset/column-names.ts'
import { OPTIONAL_FIELDS } from '../../../schemas/records.ts'
import { scratchFile } from '../../support/scratch.ts'
import { PLAN, read } from '../support.ts'

describe('spellings', () => {
  test('each field answers to its own name, and system columns to none', () => {
    for (const field of ['id', 'violations', ...OPTIONAL_FIELDS]) expect(fieldOf(field)).toBe(field)
    expect([':id', 'Business_ID', 'Notes', 'constructor'].map(fieldOf)).toEqual(Array(4).fill(undefined))
    expect(fieldOf('ï..Inspection.ID')).toBe('id')
  })

  test.each([
    [' 123.00 ', '123'],
    ['1e+05', '100000'],
    ['2.363149E6', '2363149'],
    ['007', '007'],
    ['12e3', '12e3'],
    ['1.5', '1.5'],
  ])('the id %j is %j', (text, id) => expect(normalizeId(text)).toBe(id))

  test.each([
    ...['2024-03-04', '2024/3/4', '2024-03-04T23:30:00-06:00', '2024-03-04 00:00', '20240304', '3/4/24'],
    ...[
      '03/04/2024 12:00:00 AM',
      '4 Mar 2024',
      '04-MAR-24',
      '04MAR2024',
      'March 4th, 2024',
      'Mon, 04 Mar 2024 10:00',
    ],
    ...['2024 Mar 04 12:00:00 AM', '45355', '45355.75', '1709510400', '1709510400000'],
  ])('%s is 4 March 2024', (text) => expect(isoDate(text)).toBe('2024-03-04'))

  test.each(['', 'soon', '2023-02-29', '13/13/2024', '0/0/2024', '2024', '16324', '4 Foo 2024'])(
    '%j is no date',
    (text) => expect(isoDate(text)).toBeNull(),
  )

  test('a whole file is decoded by its mark, or else as UTF-8 or Windows-1252', () => {
    const saved = [
      Buffer.from('\ufeffa: €é'),
      Buffer.from('\ufeffa: €é', 'utf16le'),
      Buffer.from('a: \x80\xe9', 'latin1'),
    ]
    expect(saved.map(decodeText)).toEqual(Array(3).fill('a: €é'))
  })
})

describe('columns', () => {
  test('a file with no text column fails, naming the flag and what it has', async () => {
    for (const content of ['ID,Notes\n1,a\n', 'ID,Notes\n', '[{"ID":1},{"Notes":"a"}]']) {
      await expect(read(content)).rejects.toThrow(
        /no violations column.*--column violations=HEADER.*ID, Notes/,
      )
    }
  })

  test('JSON may leave the text out of many records before it has one', async () => {
    const content = `${'{"id":1}\n'.repeat(500)}{"id":2,"violations":"a"}\n`
    expect((await read(content, { chunk: 100 })).records).toHaveLength(501)
  })

  test('a column named outright wins, and the one that it displaces is kept', async () => {
    const { records } = await read('id,Violations,NOTES\n1,3,dirty\n', {
      plan: { columns: { violations: 'Notes' } },
    })
    expect(records).toMatchObject([{ violations: 'dirty', extra: { Violations: '3' } }])
  })

  test('the surer of two names wins, and of two dates the one that holds dates', async () => {
    const header = 'id,Inspection_Date,Inspection ID,inspection_date,violations'
    const { records } = await read(`${header}\n1,16324,77,2014-09-11,a\n`)
    expect(records).toMatchObject([
      { id: '77', date: '2014-09-11', extra: { id: '1', Inspection_Date: '16324' } },
    ])
  })

  test('two columns that are equally the text are refused unless they agree', async () => {
    await expect(read('id,Violations,violations\n1,a,b\n')).rejects.toThrow(/--column violations=HEADER/)
    expect((await read('id,Violations,violations\n1,a,a\n')).ids).toEqual(['1'])
  })

  test("kept columns have the data set's names, even where they also fill a field", async () => {
    const plan = { keep: ['SystemAge', 'Date'], required: ['SystemAge', 'Date'], derived: ['id'] }
    const { records } = await read('id,system age,DATE\n5, 20,2013-06-01\n', { plan })
    expect(records).toMatchObject([
      { date: '2013-06-01', extra: { SystemAge: ' 20', Date: '2013-06-01', id: '5' } },
    ])
    await expect(read('id,Date\n', { plan })).rejects.toThrow(/no SystemAge column/)
  })

  test("a word processor's punctuation is undone in a category, and kept in the text", async () => {
    const { records } = await read('id,Facility Type,violations\n1,Children’s Daycare (2 – 6),it’s – dirty\n')
    expect(records).toMatchObject([
      { facilityType: "Children's Daycare (2 - 6)", violations: 'it’s – dirty' },
    ])
  })

  test('unnamed and repeated columns lose nothing', async () => {
    const { records } = await read('id,,x,x,violations\n1,a,b,c,d\n')
    expect(records[0].extra).toEqual({ 'column 2': 'a', x: 'b', 'x 4': 'c' })
  })

  test('a row whose id is blank gets one of its own', async () => {
    const { ids, warnings } = await read('id,violations\n,a\n,a\n7,b\n')
    expect([new Set(ids).size, ids[2], warnings.id]).toEqual([3, '7', expect.stringContaining('line 2')])
  })
})

describe('day and month', () => {
  const file = (dates, text = 'a') =>
    `id,date,violations\n${dates.map((date) => `1,${date},${text}\n`).join('')}`
  const datesOf = ({ records }) => records.map(({ date }) => date)

  test('are settled by a date at the far end of a file or a pipe', async () => {
    // Longer than the part of a pipe that is kept in memory.
    const content = file([...Array(6000).fill('01/02/2024'), '25/02/2024'], 'x'.repeat(1000))
    for (const source of [content, await openSource(scratchFile('late.csv', content))]) {
      const found = await read(source)
      expect(datesOf(found)).toEqual([...Array(6000).fill('2024-02-01'), '2024-02-25'])
      expect(found.warnings['date-order']).toBeUndefined()
    }
  })

  test('are read month first, with a warning, where the file does not settle them', async () => {
    const found = await read(file(['01/02/2024']))
    expect([datesOf(found), found.warnings['date-order']]).toEqual([
      ['2024-01-02'],
      expect.stringContaining('--date-order day-first'),
    ])
    const told = await read(file(['01/02/2024']), { dateOrder: 'day-first' })
    expect([datesOf(told), told.warnings]).toEqual([['2024-02-01'], {}])
  })

  test('are not turned by one slip, and a date that cannot be read does not cost the report', async () => {
    const found = await read(file(['13/01/2024', '01/02/2024', '01/20/2024', '01/21/2024', 'last week']))
    expect(datesOf(found)).toEqual([null, '2024-01-02', '2024-01-20', '2024-01-21', null])
    expect(found.records[4].extra).toEqual({ dateAsWritten: 'last week' })
    expect(found.warnings.undated).toMatch(/line 2.*--date-order/)
  })
})

test.each([
  ['CSV', 'id,date,violations\n1,2024-01-02,a\n', '2,2024-01-03,b\n'],
  ['JSON Lines', '{"id":1,"violations":"a"}\n', '{"id":2,"violations":"b"}\n'],
])('a live pipe of %s gives each row as it comes, and keeps no copy', async (_, first, second) => {
  const pipe = new PassThrough()
  const source = new PipeSource('pipe', pipe)
  const file = new InspectionFile(source, {
    plan: PLAN,
    prepare: (record) => record,
  })
  pipe.write(first)
  await file.check()
  const batches = file.batches({ columns() {}, chose() {}, advanced() {} })
  expect((await batches.next()).value.records).toMatchObject([{ id: '1' }])
  expect(source.rewindable).toBe(false)
  pipe.write(second)
  expect((await batches.next()).value.records).toMatchObject([{ id: '2' }])
})

test('a pipe whose dates are all empty is not kept for ever', async () => {
  let keptToTheEnd
  async function* pipe() {
    yield Buffer.from('id,date,violations\n')
    for (let id = 0; id < 20_000; id += 100)
      yield Buffer.from(Array.from({ length: 100 }, (_, i) => `${id + i},,text\n`).join(''))
    keptToTheEnd = source.rewindable
  }
  const source = new PipeSource('pipe', pipe())
  expect((await read(source)).records).toHaveLength(20_000)
  expect(keptToTheEnd).toBe(false)
})
