import { execFileSync } from 'node:child_process'
import { fileURLToPath } from 'node:url'
import { describe, expect, test } from 'vitest'
import { Links } from '../../../broker/kafka/link.ts'
import { fetchRequest } from '../../../broker/kafka/requests/fetch.ts'
import { storedBatches } from '../../../broker/record-batch.ts'
import { findPython, PYTHON_ADVICE } from '../../../tools/rig/python.ts'
import { until } from '../../../tools/rig/wait.ts'
import { jsonLines } from '../../support/cli.ts'
import { addressesOf, lacksKafka, openLog } from '../../support/logs.ts'
import { lacks } from '../../support/needs.ts'
import { fitted, modelFile, reports } from '../../support/reports.ts'

const python = findPython('confluent_kafka', 'fastavro')
const script = fileURLToPath(new URL('../../support/client.py', import.meta.url))
const client = (args, records = []) =>
  jsonLines(
    execFileSync(python, [script, ...args], {
      input: records.map((record) => JSON.stringify(record)).join('\n'),
      encoding: 'utf8',
    }),
  )

/** The codecs that the broker really stores, since a client may choose not to compress. */
async function storedCodecs({ brokers, topics }) {
  const links = new Links({})
  const request = (session) =>
    fetchRequest(session, [{ topic: topics.inspections, partition: 0, offset: 0 }], 0)
  const answers = await Promise.all(
    addressesOf(brokers).map((address) =>
      links.call(address, { action: 'fetch' }, (session) => session.send(request(session))),
    ),
  )
  links.close()
  return new Set(
    answers.flatMap(({ partitions }) => [...storedBatches(partitions[0].bytes)].map(({ codec }) => codec)),
  )
}

describe.skipIf(lacksKafka() || lacks(python, PYTHON_ADVICE))('an independent client', () => {
  test('writes in every codec, and reads our output with only the .avsc files', async () => {
    const log = await openLog('kafka', { partitions: 1 })
    const sent = reports(1000, 1400).map((record, i) => ({
      ...record,
      name: i % 2 ? 'Café 🦎' : record.name,
    }))
    for (const [i, codec] of ['gzip', 'snappy', 'lz4', 'zstd'].entries())
      client(['write', log.brokers, log.topics.inspections, codec], sent.slice(100 * i, 100 * i + 100))
    expect([...(await storedCodecs(log))]).toEqual(expect.arrayContaining([1, 2, 3, 4]))
    await log.broker.append(log.topics.inspections, [{ key: null, value: Buffer.from('junk') }])
    await log.ok(['models', 'publish', await modelFile(reports(0, 300))])
    await log.ok(['score', '--until-idle'])
    await until('the dead letter', async () => (await log.deadLetters()).length)

    const model = await fitted(reports(0, 300))
    expect(client(['read', log.brokers, log.topics.predictions, 'prediction'])).toMatchObject(
      sent.map((record, offset) => ({
        id: record.id,
        name: record.name,
        offset,
        probability: model.score(record).probability,
      })),
    )
    expect(client(['read', log.brokers, log.topics.deadLetters, 'dead-letter'])).toMatchObject([
      { offset: 400, code: 'unknown-format', value: "b'junk'" },
    ])
  })
})
