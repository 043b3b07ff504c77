import { expect, test } from 'vitest'
import { until } from '../../../tools/rig/wait.ts'
import { clientOf } from '../../server/support.ts'
import { exportFile, exportRows } from '../../support/exports.ts'
import { dieAt, onBothLogs } from '../../support/logs.ts'
import { urlOf } from '../../support/reports.ts'

async function replica(log, options = {}) {
  const running = log.start(['serve', '--port', 0], options)
  const api = clientOf(await urlOf(running))
  const { items } = await until(
    'the list',
    async () => (await api.json('/v1/review')).items && api.json('/v1/review'),
  )
  const correct = ({ id }) =>
    api.post(`/v1/review/${id}`, { decision: 'correct', reviewer: 'A', revision: 0 })
  return { running, items, correct }
}

onBothLogs('the review desk', (open) => {
  test('takes one decision for an item across replicas, with its outcome or not at all', async () => {
    const log = await open()
    await log.ok(['produce', exportFile(exportRows(0, 300))])
    await log.ok(['train', '--until-idle'])
    const [one, two, doomed] = await Promise.all([
      replica(log),
      replica(log),
      replica(log, { node: dieAt('sent') }),
    ])
    expect(two.items).toEqual(one.items)

    await expect(doomed.correct(one.items[0])).rejects.toThrow()
    expect((await doomed.running.done).signal).toBe('SIGKILL')
    const contested = one.items.slice(0, 4)
    for (const item of contested) {
      const answers = await Promise.all([one.correct(item), two.correct(item)])
      expect(answers.map(({ status }) => status).sort()).toEqual([200, 409])
    }
    const keysIn = async (topic) => (await log.records(topic)).map(({ key }) => String(key)).sort()
    const ids = contested.map(({ id }) => id).sort()
    expect(await keysIn(log.topics.decisions)).toEqual(ids.map((id) => `${id}/1`))
    await expect.poll(() => keysIn(log.topics.outcomes), { timeout: 40_000 }).toEqual(ids)
    expect((await log.cli(['train', '--until-idle'])).stderr).toMatch(/have been corrected/)
  })
})
