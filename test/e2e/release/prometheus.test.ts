import { spawn } from 'node:child_process'
import { readFileSync } from 'node:fs'
import { join } from 'node:path'
import { describe, expect, onTestFinished, test } from 'vitest'
import { parse } from 'yaml'
import { hasCommand } from '../../../tools/rig/jars.ts'
import { freePort, until } from '../../../tools/rig/wait.ts'
import { openLog } from '../../support/logs.ts'
import { lacks } from '../../support/needs.ts'
import { reports, reportsFile, urlOf } from '../../support/reports.ts'
import { scratch, scratchFile } from '../../support/scratch.ts'
import { ROOT, sh } from '../../support/shell.ts'

const read = (path) => readFileSync(join(ROOT, path), 'utf8')
const alerts = parse(read('deploy/prometheus/alerts.yml')).groups[0].rules

describe.skipIf(
  lacks(
    hasCommand('prometheus', '--version'),
    'They need Prometheus (on Debian: apt-get install prometheus).',
  ),
)('Prometheus', () => {
  test('accepts the configuration, and every alert is tested and documented', async () => {
    await sh('promtool check config deploy/prometheus/prometheus.yml')
    expect(await sh('promtool test rules deploy/prometheus/alerts.test.yml')).toContain('SUCCESS')
    for (const { alert } of alerts)
      for (const file of ['deploy/prometheus/alerts.test.yml', 'docs/operating.md'])
        expect(read(file)).toContain(alert)
  })

  test('scrapes the running roles, and every query of the dashboard returns data', async () => {
    const log = await openLog('embedded')
    const roles = [
      ['produce', reportsFile(reports(0, 9000)), '--rate', 150, '--label-delay', '100ms'],
      ['train', '--refit-interval', '1s'],
      ['score'],
      ['serve'],
    ].map((args) => log.start([...args, '--port', 0]))
    const targets = (await Promise.all(roles.map(urlOf))).map((url) => new URL(url).host)
    const config = {
      global: { scrape_interval: '500ms' },
      scrape_configs: [{ job_name: 'streamscore', static_configs: [{ targets }] }],
    }
    const address = `127.0.0.1:${await freePort()}`
    const flags = [
      `--config.file=${scratchFile('prometheus.yml', JSON.stringify(config))}`,
      `--storage.tsdb.path=${scratch()}`,
    ]
    const prometheus = spawn('prometheus', [...flags, `--web.listen-address=${address}`], { stdio: 'ignore' })
    onTestFinished(() => prometheus.kill('SIGKILL'))

    const hasData = async (expression) => {
      const query = new URLSearchParams({ query: expression.replaceAll('$__rate_interval', '30s') })
      const { data } = await (await fetch(`http://${address}/api/v1/query?${query}`)).json()
      return data.result.some(({ value }) => Number.isFinite(Number(value[1])))
    }
    const panels = JSON.parse(read('deploy/grafana/streamscore.json')).panels.flatMap(({ targets }) =>
      targets.map(({ expr }) => expr),
    )
    const inAlerts = alerts.flatMap(({ expr }) => expr.match(/streamscore_\w+(\{.*?\})?/g))
    expect(panels.length).toBeGreaterThan(15)
    for (const expression of ['sum(up) == 4', ...panels, ...inAlerts])
      await until(expression, () => hasData(expression))
    expect(await hasData('streamscore_no_such_metric')).toBe(false)
  })
})
