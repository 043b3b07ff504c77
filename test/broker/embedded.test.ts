import { spawnSync } from 'node:child_process'
import { readFileSync, statSync, writeFileSync } from 'node:fs'
import { join } from 'node:path'
import { expect, onTestFinished, test, vi } from 'vitest'
import { EmbeddedBroker } from '../../broker/embedded/embedded-broker.ts'
import { Store } from '../../broker/embedded/store.ts'
import { readStretches } from '../../broker/read.ts'
import { MAIN, ok } from '../support/cli.ts'
import { openLog } from '../support/logs.ts'
import { modelFile, reports, reportsFile } from '../support/reports.ts'
import { scratch } from '../support/scratch.ts'

test('retention frees space for reuse, and a late reader is told what it missed', async () => {
  const { broker, dataDir } = await openLog('embedded')
  vi.useFakeTimers({ toFake: ['Date'] })
  onTestFinished(() => vi.useRealTimers())
  await broker.ensureTopics([{ name: 'brief', partitions: 1, retentionMs: 2500 }])
  const megabyte = Array.from({ length: 1000 }, () => ({ key: null, value: Buffer.alloc(1000) }))
  for (let second = 0; second < 60; second++) {
    vi.advanceTimersByTime(1000)
    await broker.append('brief', megabyte)
  }
  expect(await broker.ranges('brief')).toEqual([
    { partition: 0, start: 57_000, end: 60_000, highWatermark: 60_000 },
  ])
  expect(statSync(join(dataDir, 'log.mdb')).size).toBeLessThan(12 << 20)
  const { value } = await readStretches(broker, [
    { topic: 'brief', partition: 0, start: 100, end: 57_001 },
  ]).next()
  expect(value.lost).toBe(56_900)
})

test('a compacted topic keeps the latest value of each key', async () => {
  const { broker, topics, records } = await openLog('embedded')
  const pairs = [
    ['a', '1'],
    ['b', '1'],
    ['a', '2'],
    ['c', '1'],
    ['b', null],
  ]
  await broker.append(
    topics.models,
    pairs.map(([key, value]) => ({ key: Buffer.from(key), value: value && Buffer.from(value) })),
  )
  expect((await records(topics.models)).map(({ key, value, offset }) => `${offset}:${key}=${value}`)).toEqual(
    ['2:a=2', '3:c=1'],
  )
})

test('a log from a later release is refused by its format', async () => {
  const folder = scratch()
  const store = new Store(folder)
  store.transact(() => store.put(['format'], 99))
  await store.close()
  expect(() => new EmbeddedBroker(folder)).toThrow(/format 99, from a later release/)
})

test('a log that was cut short is refused, and one that only claims unwritten pages opens', async () => {
  const log = await openLog('embedded')
  await log.produce(reports(0, 1000))
  const whole = readFileSync(join(log.dataDir, 'log.mdb'))
  const tail = (bytes) => {
    const folder = scratch()
    writeFileSync(join(folder, 'log.mdb'), bytes)
    return log.cli(['tail', 'inspections', '--from-beginning', '--until-idle', '--data-dir', folder])
  }
  for (const length of [5000, whole.length >> 1]) {
    expect(await tail(whole.subarray(0, length))).toMatchObject({
      code: 1,
      stderr: expect.stringMatching(/^error: \S+log\.mdb is cut short\..*\n$/),
    })
  }
  for (const meta of [0, whole.readUInt32LE(48)])
    whole.writeUInt32LE(whole.readUInt32LE(meta + 144) + 9, meta + 144)
  const { code, stdout } = await tail(whole)
  expect([code, stdout.trim().split('\n').length]).toEqual([0, 1000])
})

test('on a full disk each role says so, nothing acknowledged is lost, and it starts cleanly afterwards', async () => {
  const log = await openLog('embedded')
  await log.ok(['models', 'publish', await modelFile(reports(0, 300))])
  // A limit on the size of files fails a write as a full disk does, and needs no root.
  const withRoomFor = (bytes, args) => {
    const blocks = Math.ceil((statSync(join(log.dataDir, 'log.mdb')).size + bytes) / 512)
    const command = ['-c', `ulimit -f ${blocks}; exec "$@"`, 'sh', process.execPath, MAIN, ...args]
    return spawnSync('sh', command, { env: { ...process.env, ...log.env }, encoding: 'utf8' })
  }
  const sent = reports(0, 9000)
  const producer = withRoomFor(4 << 20, ['produce', reportsFile(sent), '--rate', '20000'])
  const acknowledged = Number(/Published ([\d,]+) reports/.exec(producer.stderr)[1].replace(',', ''))
  expect(acknowledged).toBeGreaterThan(0)
  const scorer = withRoomFor(-(3 << 20), ['score', '--until-idle'])
  for (const { status, stderr } of [producer, scorer]) {
    expect(stderr).toMatch(/error: Cannot write the log in .*the disk is full/)
    expect(stderr).not.toMatch(/\n\s+at /)
    expect(status).toBe(1)
  }

  await log.ok(['score', '--until-idle'])
  const ids = (await log.predictions()).map(({ id }) => id)
  expect(ids).toHaveLength(acknowledged)
  expect(new Set(ids).size).toBe(acknowledged)
})

test('a new log on a disk that is already full is a plain error', () => {
  const command = [
    '-c',
    'ulimit -f 1; exec "$@"',
    'sh',
    process.execPath,
    MAIN,
    'score',
    '--data-dir',
    scratch(),
  ]
  expect(spawnSync('sh', command, { encoding: 'utf8' })).toMatchObject({
    status: 1,
    stderr: expect.stringMatching(/^error: .*the disk is full.*\n$/),
  })
})

test('only a role applies --retention to a log that exists', async () => {
  const log = await openLog('embedded')
  await log.produce(reports(0, 10))
  const left = async () => (await log.records(log.topics.inspections)).length
  await log.ok(['models', 'list', '--retention', '1ms'])
  expect(await left()).toBe(10)
  await log.cli(['score', '--until-idle', '--retention', '1ms'])
  expect(await left()).toBe(0)
})

test('a process whose id is taken, as in a second container, is told so', async () => {
  const folder = scratch()
  const script = `
import fcntl, subprocess, sys
lock = open(sys.argv[1] + "/log.mdb-lock", "r+")
child = subprocess.Popen(["sh", "-c", 'read go; exec "$@"', "sh", *sys.argv[2:]], stdin=subprocess.PIPE)
fcntl.lockf(lock, fcntl.LOCK_EX, 1, child.pid)
child.communicate(b"\\n")
sys.exit(child.returncode)`
  await ok(['models', 'list', '--data-dir', folder])
  const args = ['-c', script, folder, process.execPath, MAIN, 'models', 'list', '--data-dir', folder]
  const { status, stderr } = spawnSync('python3', args, { encoding: 'utf8' })
  expect([status, stderr]).toEqual([
    1,
    expect.stringMatching(/^error: Cannot read the log .* in another container/),
  ])
})
