// What only old or unusual brokers send, and so no Kafka that the tests can start.
import { once } from 'node:events'
import { createServer } from 'node:net'
import { expect, onTestFinished, test } from 'vitest'
import { committedRecords } from '../../broker/kafka/committed-records.ts'
import { translate } from '../../broker/kafka/errors.ts'
import { produceRequest } from '../../broker/kafka/requests/produce.ts'
import { refusal } from '../../broker/kafka/requests/wire.ts'
import { encodeBatch } from '../../broker/record-batch.ts'
import { resealed } from '../../tools/fuzz/targets.ts'
import { cli } from '../support/cli.ts'

const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex')

test('a broker that lacks a version of a request is told apart from one that wants credentials', async () => {
  // It answers ApiVersions with "Metadata 0 to 5", and closes the connection at anything else, as Kafka would.
  const server = createServer((socket) =>
    socket
      .on('error', () => {})
      .on('data', (request) => {
        if (request.readInt16BE(4) !== 18) return socket.end()
        return socket.write(
          Buffer.concat([
            hex('00000014'),
            request.subarray(8, 12),
            hex('0000 00000001 0003 0000 0005 00000000'),
          ]),
        )
      }),
  )
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => server.close())
  const { code, stderr } = await cli(['score', '--brokers', `127.0.0.1:${server.address().port}`])
  expect([code, stderr]).toEqual([
    1,
    expect.stringContaining('Metadata version 6, and this broker offers versions 0 to 5'),
  ])
})

test('DUPLICATE_SEQUENCE_NUMBER is success, and other errors are not', async () => {
  const { response } = produceRequest(
    { supports: () => false },
    { topic: 't', partition: 0 },
    Buffer.alloc(0),
    null,
  )
  const answer = (code) =>
    response
      .decode(hex(`00000001 0001 74 00000001 00000000 ${code} ${'ff'.repeat(24)} 00000000`))
      .then(response.parse)
  await expect(answer('002e')).resolves.toMatchObject({ errorCode: 46 })
  await expect(answer('002d')).rejects.toMatchObject({ type: 'OUT_OF_ORDER_SEQUENCE_NUMBER' })
})

test('a denial names the right on the kind of resource that was denied', () => {
  const purpose = { action: 'write to t', needs: ['Write on topic t', 'IdempotentWrite on the cluster'] }
  expect(translate(refusal(31), purpose, 'here').message).toContain(
    'It needs IdempotentWrite on the cluster.',
  )
  expect(translate(refusal(29), purpose, 'here').message).toContain('It needs Write on topic t.')
})

test('an aborted transaction ends only at an ABORT marker', () => {
  const producer = { producerId: 7, epoch: 0, sequence: 0, transactional: true }
  const data = (offset) => encodeBatch([{ key: null, value: Buffer.from('x') }], offset, producer)
  const marker = (offset, type) => {
    const batch = encodeBatch([{ key: hex(`0000 ${type}`), value: hex('0000 00000000') }], offset, producer)
    batch[22] |= 0x20
    return resealed(batch)
  }
  const bytes = Buffer.concat([marker(0, '0001'), data(1), marker(2, '0000'), data(3), marker(4, '0001')])
  const fetched = { topic: 't', partition: 0, aborted: [{ producerId: 7, firstOffset: 0 }], bytes }
  expect(committedRecords(fetched, 0).records.map(({ offset }) => offset)).toEqual([3])
})
