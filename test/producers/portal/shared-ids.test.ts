import fc from 'fast-check'
import { describe, expect, test, vi } from 'vitest'
import { joiningOf } from '../../../producers/files/join/joined-report.ts'
import { Dataset } from '../../../schemas/dataset/dataset.ts'
import { ok } from '../../support/cli.ts'
import { scratchFile } from '../../support/scratch.ts'
import { setUp, status, TOKEN } from './set-up.ts'

const joining = joiningOf(Dataset.chicago)
const row = (id, violations, results = 'Pass') => ({ inspection_id: String(id), violations, results })
const withText = (text) => (found) => found.violations === text
const textsIn = async (values) => (await values('inspections')).map(({ violations }) => violations)

describe.each(['v2', 'v3'])('rows that share an id, on the %s API,', (version) => {
  test('are each published once, whatever rereads and replaces follow', async () => {
    const { portal, poll, values, warnings } = await setUp({ version })
    portal.add(row(1, 'a'), row(1, 'b', 'Fail'), row(1, 'c'))
    for (const change of [
      () => {},
      () => {},
      () => portal.add(row(1, 'd')),
      () => portal.replace(),
      () => {},
    ]) {
      change()
      await poll({ pageSize: 2 })
    }
    expect(await textsIn(values)).toEqual([...'abcd'])
    expect((await values('outcomes')).map(({ results }) => results)).toEqual(['Fail', 'Pass'])
    expect(warnings[0]).toMatch(/share the id 1.*--join-rows/)
  })

  test('are joined across pages, and a later row publishes the whole report again', async () => {
    const { portal, poll, values, warnings } = await setUp({ version, mostRows: 2 })
    portal.add(row(1, 'a'), row("o'2", 'x'), row(1, 'b'), row(1, 'b'), row(1, 'c'))
    await poll({ joining })
    await poll({ joining })
    expect((await textsIn(values)).sort()).toEqual(['a | b | b | c', 'x'])
    portal.add(row(1, 'c'))
    await poll({ joining })
    portal.update(withText('a'), { violations: 'A' })
    await poll({ joining })
    portal.rows.reverse()
    portal.replace()
    await poll({ joining })
    expect((await textsIn(values)).sort()).toEqual([
      'A | b | b | c | c',
      'a | b | b | c',
      'a | b | b | c | c',
      'x',
    ])
    expect([await values('outcomes'), warnings]).toEqual([[], []])
  })
})

test.each([
  ['by rows', undefined],
  ['joined', joining],
])('%s, a text that is changed and changed back is published each time', async (_, joining) => {
  const { portal, poll, values, warnings } = await setUp()
  portal.add(row(1, 'a'))
  for (const violations of 'aba') {
    portal.replace((found) => ({ ...found, violations }))
    await poll({ joining })
  }
  expect([await textsIn(values), warnings]).toEqual([[...'aba'], []])
})

test.each([
  ['by rows', undefined, 2],
  ['joined', joining, 1],
])('%s, a result that changes on every row gives one outcome and no report', async (_, joining, reports) => {
  const { portal, poll, values } = await setUp()
  portal.add(row(1, 'a'), row(1, 'b'))
  for (const results of ['Pass', 'Fail', 'Pass']) {
    portal.replace((found) => ({ ...found, results }))
    await poll({ joining, pageSize: 1 })
  }
  expect(await values('inspections')).toHaveLength(reports)
  expect((await values('outcomes')).map(({ results }) => results)).toEqual(['Fail', 'Pass'])
})

test('rows with no id that differ only in their result come to rest', async () => {
  const { portal, poll, values } = await setUp()
  portal.add({ violations: 'a', results: 'Pass' }, { violations: 'a', results: 'Fail' })
  for (let look = 0; look < 3; look++) await poll({ pageSize: 1 })
  expect([(await values('inspections')).length, (await values('outcomes')).length]).toEqual([1, 1])
})

describe('with --join-rows', () => {
  test('rows that disagree on the result are named once, and withdraw it', async () => {
    const { portal, poll, values, warnings } = await setUp()
    portal.add(row(1, 'a'), row(1, 'b'))
    await poll({ joining })
    portal.update(withText('b'), { results: 'Fail' })
    await poll({ joining })
    await poll({ joining })
    expect(await values('outcomes')).toEqual([{ id: '1', results: null }])
    expect(warnings).toEqual([expect.stringMatching(/report 1 disagree on the result: "Pass", "Fail"/)])
  })

  test('an empty answer to a look-up, or a replace during one, leaves no part out and doubles none', async () => {
    const { portal, poll, values } = await setUp()
    portal.add(row(1, 'a'), row(2, 'x'), row(1, 'b'))
    const replaceAndFail = (response) => {
      portal.replace()
      status(503)(response)
    }
    portal.faults.push(undefined, status(200, {}, '[]'), replaceAndFail)
    await poll({ joining, pageSize: 2 })
    expect((await textsIn(values)).sort()).toEqual(['a | b', 'x'])
  })

  test('a stop during a look-up publishes no part of a report', async () => {
    const { portal, poll, values } = await setUp()
    const stop = new AbortController()
    portal.add(row(1, 'a'), row(1, 'b'))
    portal.faults.push(
      undefined,
      vi.fn(() => stop.abort()),
    )
    await poll({ joining, pageSize: 1, signal: stop.signal })
    expect(await textsIn(values)).toEqual([])
  })

  test('an id may be several columns, of which some are empty', async () => {
    const { portal, flags, values } = await setUp({ version: 'v3' })
    const visit = (camis, kind, violations) => ({ camis, kind, violations })
    portal.add(visit('7', 'First', 'a'), visit('7', '', 'x'), visit('7', 'First', 'b'), visit('7', '', 'y'))
    const config = scratchFile('a.yaml', 'join-rows: true\ndataset: { id: [camis, kind] }')
    const args = ['produce', '--portal', portal.v3, '--until-idle', '--page-size', 1, '--config', config]
    await ok([...args, ...flags], { env: { STREAMSCORE_APP_TOKEN: TOKEN } })
    const reports = Object.fromEntries(
      (await values('inspections')).map(({ id, violations }) => [id, violations]),
    )
    expect(reports).toEqual({ '7|First': 'a | b', '7|': 'x | y' })
  })

  test('a data set with no ids is refused', async () => {
    const { portal, poll } = await setUp()
    portal.add({ violations: 'a' })
    await expect(poll({ joining })).rejects.toThrow(/no id column/)
  })

  test('added to a poller that has run without it, it publishes the reports of several rows whole', async () => {
    const { portal, flags, values } = await setUp()
    portal.add(...Array.from({ length: 900 }, (_, i) => row(`a-long-id-${i}`, 'a')), row('a-long-id-5', 'b'))
    const args = ['produce', '--portal', portal.v2, '--until-idle', ...flags]
    await ok(args)
    await ok([...args, '--join-rows'])
    expect((await textsIn(values)).filter((text) => text !== 'a')).toEqual(['b', 'a | b'])
    expect(await textsIn(values)).toHaveLength(902)
  })

  test("after any edits, the latest report of each id has that id's rows, and another look adds nothing", async () => {
    const edit = fc.tuple(
      fc.constantFrom('add', 'add', 'update', 'replace', 'look'),
      fc.nat(2),
      fc.constantFrom(...'abc'),
    )
    const property = fc.asyncProperty(fc.array(edit, { minLength: 8, maxLength: 14 }), async (edits) => {
      const { portal, poll, values } = await setUp({ mostRows: 3 })
      portal.add(row(0, 'a'), row(1, 'a'), row(2, 'a'))
      for (const [kind, id, text] of [...edits, ['look']]) {
        if (kind === 'add') portal.add(row(id, text))
        else if (kind === 'update') portal.update(String(id), { violations: text })
        else if (kind === 'replace') portal.replace()
        else await poll({ joining })
      }
      const published = await values('inspections')
      for (const id of '012') {
        const parts = portal.rows
          .filter((found) => found.inspection_id === id)
          .map(({ violations }) => violations)
        expect(published.findLast((report) => report.id === id).violations).toBe(parts.join(' | '))
      }
      await poll({ joining })
      expect(await values('inspections')).toEqual(published)
    })
    await fc.assert(property, { seed: 1, numRuns: 15 })
  })
})
