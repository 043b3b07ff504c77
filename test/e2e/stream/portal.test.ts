import { expect, test } from 'vitest'
import { portalRows, socrata } from '../../producers/portal/socrata.ts'
import { onBothLogs } from '../../support/logs.ts'

onBothLogs('produce --portal --until-idle', (open) => {
  test('publishes each row once, over a restart and a full replace', async () => {
    const [portal, log] = await Promise.all([socrata(), open()])
    const keys = async (topic) =>
      (await log.records(topic)).map(({ key }) => String(key)).sort((a, b) => a - b)
    const args = ['produce', '--portal', portal.v2, '--until-idle']
    portal.add(...portalRows(1200))
    await log.ok(args)
    portal.replace()
    portal.update('5', { results: 'Fail' })
    await log.ok(args)
    expect([await keys(log.topics.inspections), await keys(log.topics.outcomes)]).toEqual([
      portalRows(1200).map((row) => row.inspection_id),
      ['5'],
    ])
  })
})
