import { readFileSync } from 'node:fs'
import { describe, expect, test, vi } from 'vitest'
import { StreamscoreError } from '../../../base/errors.ts'
import { joiningOf } from '../../../producers/files/join/joined-report.ts'
import { endpointOf } from '../../../producers/portal/endpoint.ts'
import { SETTLE_MS } from '../../../producers/portal/poller.ts'
import { Dataset } from '../../../schemas/dataset/dataset.ts'
import { cli, start } from '../../support/cli.ts'
import { setUp, status, TOKEN, upTo } from './set-up.ts'
import { portalRows, socrata } from './socrata.ts'

describe.each(['v2', 'v3'])('on the %s API', (version) => {
  test('backfills rows that share one timestamp, by key, even where the portal caps a page', async () => {
    const { portal, poll, keys, values } = await setUp({ version, mostRows: 7 })
    portal.add(...portalRows(25))
    await poll()
    expect(await keys('inspections')).toEqual(upTo(25))
    expect((await values('inspections'))[2]).toMatchObject({ date: '2023-12-01', violations: '', extra: {} })
    expect(portal.rowsServed).toBe(25)
  })

  test('follows new reports with earlier dates, changed results and changed texts', async () => {
    const { portal, poll, keys, values } = await setUp({ version })
    portal.add(...portalRows(4))
    await poll()
    portal.add({ ...portalRows(1, 5)[0], inspection_date: '2011-01-01T00:00:00.000' })
    portal.update('1', { results: 'Fail' })
    portal.update('2', { violations: 'amended' })
    portal.update('4', { results: '' })
    await poll()
    expect(await keys('inspections')).toEqual(['1', '2', '2', '3', '4', '5'])
    expect(await values('outcomes')).toEqual([
      { id: '1', results: 'Fail' },
      { id: '4', results: null },
    ])
  })

  test('publishes only what a full replace changed', async () => {
    const { portal, poll, keys } = await setUp({ version })
    portal.add(...portalRows(25))
    await poll()
    portal.replace((row) => ({
      ...row,
      latitude: '1.5001',
      ward: '9',
      results: row.inspection_id === '7' ? 'Fail' : 'PASS',
    }))
    await poll()
    expect([await keys('inspections'), await keys('outcomes')]).toEqual([upTo(25), ['7']])
  })

  test('a comment at the end of the $where does not take the paging with it', async () => {
    const { portal, poll, keys } = await setUp({ version })
    portal.add(...portalRows(3))
    await poll({ url: `${portal[version]}?$where=results = 'Pass' -- only these`, pageSize: 1 })
    expect(await keys('inspections')).toEqual(upTo(3))
  })

  test('keeps to the $where in the address, and another filter starts afresh', async () => {
    const { portal, poll, keys } = await setUp({ version })
    portal.add(...portalRows(4))
    await poll({ url: `${portal[version]}?$where=inspection_id = '2' OR inspection_id = '4'`, pageSize: 1 })
    expect(await keys('inspections')).toEqual(['2', '4'])
    await poll()
    expect(await keys('inspections')).toEqual(upTo(4))
  })
})

test('a replace in the middle of a backfill loses nothing', async () => {
  const { portal, poll, keys } = await setUp()
  portal.add(...portalRows(25))
  await poll({ onPublished: vi.fn().mockImplementationOnce(() => portal.replace()) })
  expect(await keys('inspections')).toEqual(upTo(25))
})

test('a row that shows up behind the cursor is caught, and then the rereading stops', async () => {
  const { portal, poll, keys } = await setUp()
  portal.add(...portalRows(12))
  await poll({ now: () => 0 })
  portal.add({ ...portalRows(1, 13)[0], ':updated_at': new Date(portal.clock - 1000).toISOString() })
  await poll({ now: () => 1 })
  expect(await keys('inspections')).toEqual(upTo(13))
  await poll({ now: () => 1 + SETTLE_MS })
  portal.rowsServed = 0
  await poll({ now: () => 2 + SETTLE_MS })
  expect(portal.rowsServed).toBe(0)
})

test.each(['before', 'after'])(
  'a broker that fails just %s a commit causes no gap and no repeat',
  async (when) => {
    const { portal, poll, keys, broker } = await setUp()
    portal.add(...portalRows(25))
    const take = broker.transactor.bind(broker)
    let commits = 0
    vi.spyOn(broker, 'transactor').mockImplementationOnce(async (id) => {
      const real = await take(id)
      return {
        async commit(writes) {
          if (++commits === 1 || when === 'after') await real.commit(writes)
          if (commits === 2) throw new StreamscoreError('unavailable', 'The broker went away.')
        },
      }
    })
    await poll()
    expect(await keys('inspections')).toEqual(upTo(25))
  },
)

test('a new cluster, whose transaction coordinator is still starting, is waited for', async () => {
  const { portal, poll, keys, broker } = await setUp()
  portal.add(...portalRows(3))
  vi.spyOn(broker, 'transactor').mockRejectedValueOnce(new StreamscoreError('unavailable', 'Still loading.'))
  await poll()
  expect(await keys('inspections')).toEqual(upTo(3))
})

test('a second poller of one data set takes over from the first', async () => {
  const { portal, poll, keys } = await setUp()
  portal.add(...portalRows(3))
  const first = poll({ intervalMs: 5 }).catch((error) => error)
  await expect.poll(() => keys('inspections'), { timeout: 20_000 }).toHaveLength(3)
  await poll()
  portal.add(...portalRows(1, 4))
  expect(await first).toMatchObject({ code: 'fenced' })
  await poll()
  expect(await keys('inspections')).toEqual(upTo(4))
})

test('rows with no id keep theirs through a full replace', async () => {
  const { portal, poll, keys } = await setUp()
  portal.add({ violations: 'a' }, { violations: 'b' })
  await poll()
  portal.replace()
  await poll()
  expect(await keys('inspections')).toHaveLength(2)
})

test('an oversized row is reported, and the rest go on', async () => {
  const { portal, poll, keys, warnings } = await setUp()
  portal.add(...portalRows(2), { inspection_id: '3', violations: 'x'.repeat(600_000) })
  await poll()
  expect([await keys('inspections'), warnings]).toEqual([
    upTo(2),
    ['Dropped the report 3: the limit is 512 KiB.'],
  ])
})

describe('setbacks', () => {
  test.each([
    ['a 429', status(429)],
    ['a 503', status(503, {}, '<html>down</html>')],
    ['a 202', status(202, {}, '{}')],
    ['an empty page', status(200, {}, '[]')],
    ['a page that is not JSON', status(200, {}, '<html>maintenance</html>')],
    ['a body that ends early', status(200, {}, '[{"inspection_id":"11"},{"insp')],
    ['a connection cut in the body', (response) => response.write('[{"a":', () => response.destroy())],
    ['no answer', () => {}],
    ['a body that stalls', (response) => response.write('[')],
    ['a redirect within the portal', status(301, { location: '/resource/abcd-1234.json' })],
  ])('%s in a backfill leaves no gap', async (_, fault) => {
    const { portal, poll, keys } = await setUp()
    portal.add(...portalRows(25))
    portal.faults.push(undefined, fault)
    await poll({ timeoutMs: 1000 })
    expect(await keys('inspections')).toEqual(upTo(25))
  })

  test('Retry-After is obeyed, and a stop does not wait for it', async () => {
    const { portal, poll, warnings } = await setUp()
    portal.faults.push(status(429, { 'retry-after': '900' }))
    const stop = new AbortController()
    const polling = poll({ signal: stop.signal })
    await expect
      .poll(() => warnings, { timeout: 20_000 })
      .toEqual([expect.stringMatching(/429.*STREAMSCORE_APP_TOKEN.* 900000 ms/)])
    stop.abort()
    await polling
    expect(portal.requests).toHaveLength(1)
  })

  test('a one-off run gives up on a portal that stays down, and a follower does not', async () => {
    const { portal, poll, keys } = await setUp()
    portal.add(...portalRows(15))
    portal.faults.push(...Array(6).fill(status(500)))
    await expect(poll()).rejects.toThrow(/failed 6 times in a row: status 500/)
    portal.faults.push(undefined, ...Array(8).fill(status(500)))
    const stop = new AbortController()
    const following = poll({ intervalMs: 1000, signal: stop.signal })
    await expect.poll(() => keys('inspections'), { timeout: 20_000 }).toEqual(upTo(15))
    stop.abort()
    await following
  })
})

describe('refusals', () => {
  test.each([
    ['$select=:id, :updated_at, *', 'Star selections must come at the start'],
    ["$where=:id > '17'", 'Type mismatch'],
    ['$order=nothing', 'No such column'],
    ['$page=2', 'Unrecognized arguments'],
  ])('the stand-in refuses %s, as Socrata does', async (search, message) => {
    const response = await fetch(`${(await socrata()).v2}?${search}`)
    expect([response.status, (await response.json()).message]).toEqual([
      400,
      expect.stringContaining(message),
    ])
  })

  test('a redirect to another origin is not given the token', async () => {
    const [{ portal, poll }, other] = await Promise.all([setUp({ version: 'v3' }), socrata()])
    portal.faults.push(status(307, { location: other.v3 }))
    await expect(poll()).rejects.toThrow(`redirects to ${other.v3}`)
    expect(other.requests).toEqual([])
  })

  test('an unknown data set, a bad filter and a missing text column are each named', async () => {
    const { portal, poll, keys } = await setUp()
    portal.add({ inspection_id: '1', notes: 'a' })
    await expect(poll({ url: `${portal.origin}/resource/zzzz-0000.json` })).rejects.toThrow(
      /404 \(No such data set/,
    )
    await expect(poll({ url: `${portal.v2}?$where=nonsense` })).rejects.toThrow(
      /400 \(No such column: nonsense\) to request r1. Check the \$where/,
    )
    await expect(poll()).rejects.toThrow(/no violations column.*inspection_id, notes/)
    expect(await keys('inspections')).toEqual([])
  })

  test('a portal that ignores the paging is not asked for ever', async () => {
    const { portal, poll } = await setUp()
    portal.add(...portalRows(2))
    portal.faults.push(...Array(2).fill(status(200, {}, JSON.stringify(portal.rows))))
    await expect(poll()).rejects.toThrow(/same page again/)
  })

  test.each([
    ['/api/v3/views/abcd-1234/query.json', /needs an app token/],
    ['/resource/abcd-1234.json?$group=risk', /not with \$group/],
    ['/browse', /expected an address/],
  ])('the address %s is wrong usage', (path, message) => {
    expect(() => endpointOf(new URL(path, 'http://127.0.0.1'))).toThrow(message)
  })
})

test("a data set's own page, and a token in the address, are understood", () => {
  const address = new URL('http://127.0.0.1/Health/Food-Inspections/abcd-1234/about_data?$$app_token=t')
  expect(endpointOf(address)).toMatchObject({ url: 'http://127.0.0.1/resource/abcd-1234.json', token: 't' })
})

test('state of version 1 is still understood, and a later version is refused', async () => {
  const { portal, poll, keys, broker, topics } = await setUp()
  const store = (entries) =>
    broker.append(
      topics.portal,
      Object.entries(entries).map(([key, value]) => ({
        key: Buffer.from(key),
        value: Buffer.from(JSON.stringify(value)),
      })),
    )
  await broker.ensureTopics([{ name: topics.portal, partitions: 1, compacted: true }])
  await store(
    JSON.parse(readFileSync(new URL('../../fixtures/portal-state-v1.json', import.meta.url), 'utf8')),
  )
  portal.add(...portalRows(2))
  await poll()
  expect(portal.rowsServed).toBe(0)
  portal.replace()
  await poll()
  expect([portal.rowsServed, await keys('inspections'), await keys('outcomes')]).toEqual([2, [], []])
  await poll({ joining: joiningOf(Dataset.chicago) })
  expect([await keys('inspections'), await keys('outcomes')]).toEqual([[], []])
  await store({ 'abcd-1234/cursor': { version: 2 } })
  await expect(poll()).rejects.toThrow(/later version/)
})

describe('produce --portal', () => {
  test('resumes after kill -9, follows, stops cleanly, and never shows the token', async () => {
    const { portal, keys, flags } = await setUp({ version: 'v3' })
    portal.add(...portalRows(45))
    const args = ['produce', '--portal', portal.v3, '--page-size', 10, '--poll-interval', '50ms', ...flags]
    const env = { STREAMSCORE_APP_TOKEN: TOKEN, STREAMSCORE_LOG_LEVEL: 'debug' }
    const killed = start(args, { env })
    portal.faults.push(status(500, {}, JSON.stringify({ message: TOKEN })), undefined, () =>
      killed.child.kill('SIGKILL'),
    )
    expect((await killed.done).stderr).toContain('status 500 ([token])')
    const resumed = start(args, { env })
    await expect.poll(() => keys('inspections'), { timeout: 30_000 }).toEqual(upTo(45))
    portal.update('3', { results: 'Fail' })
    await expect.poll(() => keys('outcomes'), { timeout: 30_000 }).toEqual(['3'])
    resumed.child.kill('SIGTERM')
    expect(await resumed.done).toMatchObject({
      code: 0,
      stderr: expect.stringContaining('Published 35 reports and 1 outcome'),
    })
    expect(killed.stderr + resumed.stderr + portal.requests.map(({ url, body }) => url + body)).not.toContain(
      TOKEN,
    )
  })

  test('a wrong token fails plainly, without being quoted', async () => {
    const { portal, flags } = await setUp({ version: 'v3' })
    const { code, stderr } = await cli(['produce', '--portal', `${portal.v2}?$$app_token=mistyped`, ...flags])
    expect([code, stderr]).toEqual([1, expect.stringMatching(/error: .*403.*STREAMSCORE_APP_TOKEN/)])
    expect(stderr).not.toContain('mistyped')
  })
})
