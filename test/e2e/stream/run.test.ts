import { readdirSync } from 'node:fs'
import { expect, test } from 'vitest'
import { until } from '../../../tools/rig/wait.ts'
import { cli, ok, start } from '../../support/cli.ts'
import { onBothLogs } from '../../support/logs.ts'
import { lacksShared, shared } from '../../support/needs.ts'
import { reports, reportsFile, urlOf } from '../../support/reports.ts'
import { scratch, scratchFile } from '../../support/scratch.ts'

const FLAT_OUT = ['--rate', 'max', '--until-idle', '--json', '--port', 0, '--refit-interval', '1h']

onBothLogs('run', (open) => {
  test('pauses for a first model, so that even a fast replay is judged out of sample', async () => {
    const log = await open({ audits: false })
    const summary = JSON.parse(await log.ok(['run', reportsFile(reports(0, 1000)), ...FLAT_OUT]))
    expect(summary).toMatchObject({
      synthetic: false,
      produced: 1000,
      predictions: 1000,
      deadLetters: 0,
      quality: { rows: 800 },
    })
    expect((await log.models()).map(({ examples }) => examples)).toEqual([200, 1000])
  })

  test.skipIf(lacksShared())(
    'replaces models while real reports flow, and Ctrl-C ends it cleanly',
    async () => {
      const log = await open({ audits: false })
      const running = log.start([
        'run',
        shared('data/chicago/inspections-2010-2021.csv'),
        '--port',
        0,
        '--rate',
        100,
        '--refit-interval',
        '1s',
      ])
      await until(
        'a second model to score',
        async () => (await log.predictions()).some(({ modelVersion }) => modelVersion > 1),
        120_000,
      )
      running.child.kill('SIGINT')
      expect((await running.done).code).toBe(0)
      const predictions = await log.predictions()
      expect(new Set(predictions.map(({ modelVersion }) => modelVersion)).size).toBeGreaterThanOrEqual(2)
      expect(new Set(predictions.map(({ id }) => id)).size).toBe(predictions.length)
    },
  )
})

test('with no file it replays the synthetic sample, says so, and leaves nothing behind', async () => {
  const [cwd, TMPDIR] = [scratch(), scratch()]
  const { code, stdout, stderr } = await cli(['run', '--rate', 'max', '--until-idle', '--port', 0], {
    cwd,
    env: { TMPDIR },
  })
  expect(stdout).toMatch(/^Replayed 12,000 synthetic reports\.\n {2}scored +12,000 predictions/)
  expect(stderr).toContain('synthetic sample')
  expect([code, ...readdirSync(cwd), ...readdirSync(TMPDIR)]).toEqual([0])
})

test('it keeps serving after the replay', async () => {
  const running = start([
    'run',
    reportsFile(reports(0, 300)),
    '--rate',
    'max',
    '--port',
    0,
    '--data-dir',
    scratch(),
  ])
  await until('the summary', () => running.stdout.includes('Replayed 300 reports'))
  expect((await fetch(`${await urlOf(running)}/healthz`)).status).toBe(200)
  running.child.kill('SIGTERM')
  expect((await running.done).code).toBe(0)
})

test.skipIf(lacksShared()).each([
  ['hvac', 'hvac/HVAC.csv'],
  ['nyc', 'cities/nyc-socrata-api.csv'],
  ['san-francisco', 'cities/san-francisco.csv'],
])('examples/%s.yaml works through run', async (name, file) => {
  const config = new URL(`../../../examples/${name}.yaml`, import.meta.url).pathname
  const summary = JSON.parse(
    await ok(['run', shared(`data/${file}`), '--config', config, '--data-dir', scratch(), ...FLAT_OUT]),
  )
  expect(summary).toMatchObject({ predictions: summary.produced, deadLetters: 0 })
  expect(summary.quality.rows).toBeGreaterThan(100)
})

test.each([
  ['a missing file', () => 'absent.csv', /^error: Cannot read absent\.csv: no such file or folder\.\n$/],
  [
    'a file with no text column',
    () => scratchFile('a.csv', 'Inspection ID,Results\n1,Pass\n'),
    /^error: .*violations.*\n$/,
  ],
])('%s is a plain error, before any log is made', async (_, file, message) => {
  const cwd = scratch()
  for (const command of ['run', 'produce'])
    expect(await cli([command, file()], { cwd })).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(message),
    })
  expect(readdirSync(cwd)).toEqual([])
})

test.each(['run', 'score', 'train', 'serve'])(
  '%s exits 0 on a signal that comes while it starts',
  async (role) => {
    const signalAtOnce = `process.on('newListener',(name)=>name==='SIGTERM'&&setImmediate(()=>process.kill(process.pid,name)))`
    const { code, stderr } = await cli([role, '--port', 0, '--data-dir', scratch()], {
      node: ['--import', `data:text/javascript,${signalAtOnce}`],
    })
    expect(code, stderr).toBe(0)
  },
)

test('a stream is not taken over by a data set with other classes', async () => {
  const here = ['--data-dir', scratch(), ...FLAT_OUT]
  await ok(['run', reportsFile(reports(0, 200)), ...here])
  const hvac = scratchFile(
    'hvac.csv',
    'Date,Time,TargetTemp,ActualTemp,System,SystemAge,BuildingID\n6/13/2013,0:00:01,60,70,1,2,3\n',
  )
  const config = new URL('../../../examples/hvac.yaml', import.meta.url).pathname
  expect(await cli(['run', hvac, '--config', config, ...here])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/0 is Fail and 1 is Pass.*another --prefix/),
  })
})
