import { join } from 'node:path'
import { expect, test } from 'vitest'
import { jsonLines, ok } from '../../support/cli.ts'
import { onBothLogs } from '../../support/logs.ts'
import { urlOf } from '../../support/reports.ts'
import { scratch } from '../../support/scratch.ts'
import { asReports, categories, SHORT_FORM, tickets, ticketsFile } from '../../support/tickets.ts'

const WAIT = { timeout: 90_000, interval: 200 }
const FIRST = ['refund', 'login']

onBothLogs('classes: auto', (open) => {
  test('learns new classes while it runs, and no class changes its number', async () => {
    const log = await open({ audits: false })
    const produce = (rows) => log.ok(['produce', ticketsFile(rows), ...SHORT_FORM])
    await produce(tickets(0, 200, FIRST))
    const running = log.start(['run', ...SHORT_FORM, '--refit-interval', '1s', '--port', 0])
    const url = await urlOf(running)
    const get = async (path) => (await fetch(url + path)).json()
    const classes = async () => (await get('/v1/models')).items?.[0]?.classes
    await expect.poll(classes, WAIT).toEqual(['login', 'refund'])

    await produce(tickets(200, 30, ['billing']))
    await expect.poll(classes, WAIT).toEqual(['login', 'refund', 'billing'])
    await produce(tickets(300, 120, ['Billing', 'access']))
    await expect.poll(classes, WAIT).toEqual(['login', 'refund', 'billing', 'access'])
    running.child.kill('SIGTERM')
    expect((await running.done).code).toBe(0)

    await log.ok(['train', ...SHORT_FORM, '--until-idle'])
    const { stderr } = await log.cli(['train', ...SHORT_FORM, '--until-idle'])
    expect(stderr).toContain('new labels, or for a correction')
    expect(stderr).not.toMatch(/Promoted|from the beginning/)

    // Neither a rollback nor a window that has lost the oldest classes frees their numbers.
    await log.ok(['models', 'rollback', 1])
    await log.ok(['models', 'resume'])
    await produce(tickets(500, 200, ['abuse', 'access']))
    await log.ok(['train', ...SHORT_FORM, '--until-idle', '--window', 200])
    const all = ['login', 'refund', 'billing', 'access', 'abuse']
    expect((await log.models()).at(-1)).toMatchObject({ classes: all, active: true })

    await produce(tickets(900, 1, ['abuse']))
    await log.ok(['score', '--until-idle'])
    const shown = jsonLines(
      await log.ok(['tail', 'predictions', '--from-beginning', '--until-idle', '--json']),
    )
    expect(shown.every(({ prediction, className }) => className === all[prediction])).toBe(true)
    const last = shown.find(({ id }) => id === 't900')
    expect([last.className, last.probability.length]).toEqual(['abuse', 5])
  }, 240_000)

  test('keeps a bounded number of series for 150 classes, and names the class in JSON records', async () => {
    const log = await open({ audits: false })
    const out = join(scratch(), 'model.ssm')
    await ok(['fit', ticketsFile(tickets(0, 450, categories(150))), ...SHORT_FORM, '--out', out])
    await log.ok(['models', 'publish', out])
    await log.produce(asReports(tickets(1000, 150, categories(150))))
    const url = await urlOf(log.start(['score', '--port', 0, '--format', 'json']))
    const series = async () =>
      (await (await fetch(`${url}/metrics`)).text()).match(/^streamscore_predictions_total.*/gm) ?? []
    const total = async () => (await series()).reduce((sum, line) => sum + Number(line.split(' ').at(-1)), 0)
    await expect.poll(total, WAIT).toBe(150)
    expect(await series()).toHaveLength(101)
    await expect.poll(() => log.predictions(), WAIT).toHaveLength(150)
    const written = (await log.records(log.topics.predictions)).map(({ value }) => JSON.parse(value))
    expect(written.map(({ className }) => className)).toEqual(written.map(({ results }) => results))
  })
})
