// The trainer's audit and the reviewers' corrections, through the commands and an embedded log.
import { expect, test } from 'vitest'
import { readToEnd } from '../../../broker/read.ts'
import { openLog, serve, topics } from '../../server/support.ts'
import { cli, jsonLines, ok } from '../../support/cli.ts'
import { exportFile, exportRows, other, withResult } from '../../support/exports.ts'
import { categories, SHORT_FORM, tickets, ticketsFile } from '../../support/tickets.ts'

const rows = exportRows(0, 450)
const judged = (items) => items.map(({ id, results, probability }) => ({ id, results, probability }))

async function stream() {
  const log = await openLog({ model: false })
  const run = (...args) => cli([...args, '--data-dir', log.folder])
  const must = (...args) => ok([...args, '--data-dir', log.folder])
  /** By a server that has just started, and has next to no history in view. */
  const desk = async (history = 3) => {
    const api = await serve(log, { history })
    return { ...api, items: (await api.json('/v1/review?limit=1000')).items }
  }
  return { log, run, must, desk, train: (...args) => must('train', '--until-idle', ...args) }
}

test("the list is the files' audit, whatever the order and rate of the records", async () => {
  const expected = judged(jsonLines(await ok(['audit', exportFile(rows), '--json'])))
  expect(expected.length).toBeGreaterThan(20)

  const batch = await stream()
  await batch.must('produce', exportFile(rows), '--label-delay', '0')
  await batch.train()
  await batch.must('score', '--until-idle')
  const { items, json } = await batch.desk()
  expect(judged(items)).toEqual(expected)
  const { groups } = await json('/v1/review-summary?by=inspector')
  expect(groups.map(({ labelled }) => labelled)).toEqual([150, 150, 150])
  expect(groups[0].value).toBe('Inspector C')

  const paced = await stream()
  const often = ['--refit-interval', '200ms', '--audit-interval', '0', '--rate', 200, '--port', 0]
  await paced.must('run', exportFile(rows.toReversed()), '--until-idle', ...often)
  expect(judged((await paced.desk(60_000)).items)).toEqual(expected)
})

test('a correction is learned from, outlasts the same export and its outcomes, and is taken back', async () => {
  const { log, must, run, desk, train } = await stream()
  const file = exportFile(rows)
  const fittedOn = async () => (await log.store.refresh()).catalog.versions.at(-1).windowDigest
  await must('produce', file)
  await train()
  const uncorrected = await fittedOn()
  const first = await desk()
  const [{ id, results }] = first.items
  await first.post(`/v1/review/${id}`, { decision: 'correct', reviewer: 'Reviewer A', revision: 0 })
  await train()
  const corrected = await fittedOn()
  expect(corrected).not.toBe(uncorrected)

  await must('produce', file)
  await must('produce', file, '--outcomes')
  expect((await run('train', '--until-idle')).stderr).not.toMatch(/Promoted|no longer hold/)
  for (const history of [3, 60_000]) {
    const again = await desk(history)
    expect(again.items.filter(({ status }) => status !== 'open')).toMatchObject([
      { id, results: other(results) },
    ])
    expect((await again.json(`/v1/review/${id}`)).history).toHaveLength(1)
  }

  await (await desk()).post(`/v1/review/${id}`, { decision: 'reopen', reviewer: 'Reviewer A', revision: 1 })
  await train()
  expect(await fittedOn()).toBe(uncorrected)
})

test("only the news of a second export is published, and it shows in an item's history", async () => {
  const { log, must, run, desk, train } = await stream()
  await must('produce', exportFile(rows))
  await train()
  const first = await desk()
  const [{ id, results }, fixed] = first.items
  await first.post(`/v1/review/${id}`, { decision: 'confirm', reviewer: 'Reviewer A', revision: 0 })

  const changed = withResult(
    withResult(exportRows(0, 470), id, other(results)),
    fixed.id,
    other(fixed.results),
  )
  const reordered = exportFile(changed.map((row) => ({ Spare: '', Violations: '', ...row })))
  const { stderr } = await run('produce', reordered, '--skip-unchanged')
  expect(stderr).toMatch(/Skipped 448 unchanged rows.*Published 22 reports/s)
  expect(await log.read(topics.inspections, 'inspection')).toHaveLength(472)
  await train('--keep-models', 2)
  const second = await desk()
  expect(second.items.map((item) => item.id)).not.toContain(fixed.id)
  expect(await second.json(`/v1/review/${id}`)).toMatchObject({
    status: 'confirmed',
    recorded: results,
    history: [{ decision: 'confirm' }, { decision: 'source', results: other(results) }],
  })

  expect((await run('produce', reordered, '--outcomes', '--skip-unchanged')).stderr).toContain('470 outcomes')
  expect((await run('produce', reordered, '--outcomes', '--skip-unchanged')).stderr).toContain(' 0 outcomes')
})

test('a report that leaves the window leaves the list, unless it has been decided', async () => {
  const { log, must, desk, train } = await stream()
  await must('produce', exportFile(rows))
  await train('--window', 450)
  const first = await desk()
  const [{ id }] = first.items
  const before = (await first.post(`/v1/review/${id}`, { decision: 'unsure', reviewer: 'A', revision: 0 }))
    .body
  await must('produce', exportFile(exportRows(500, 1000)))
  await train('--window', 450)
  const second = await desk()
  const old = new Set(rows.map((row) => row['Inspection ID']))
  expect(second.items.filter((item) => old.has(item.id))).toMatchObject([{ id }])
  expect(await second.json(`/v1/review/${id}`)).toEqual(before)
  expect(await second.json('/v1/review-summary')).toMatchObject({ total: { labelled: 450 }, leftOut: 1 })

  // The new findings follow the old ones and their deletions, so that no reader holds two windows at once.
  const offsets = []
  for await (const { records } of readToEnd(log.broker, topics.findings))
    offsets.push(...records.filter(({ value }) => value).map(({ offset }) => offset))
  expect(Math.min(...offsets)).toBe(2 * 450)
})

test('many classes are audited, and --audit-interval off makes no audit', async () => {
  const names = categories(12)
  const { must, desk, train } = await stream()
  const filed = tickets(0, 240, names).map((row, i) => (i === 101 ? { ...row, category: names[0] } : row))
  await must('produce', ticketsFile(filed), ...SHORT_FORM)
  await train(...SHORT_FORM, '--audit-interval', 'off')
  expect((await desk()).items).toEqual([])
  await train(...SHORT_FORM)
  const { items, post } = await desk()
  expect(items).toMatchObject([{ id: 't101', className: names[5], disputed: 0, foundBy: 'audit' }])
  const { body } = await post('/v1/review/t101', {
    decision: 'correct',
    results: names[9],
    reviewer: 'A',
    revision: 0,
  })
  expect(body).toMatchObject({ label: 9, status: 'corrected' })
})
