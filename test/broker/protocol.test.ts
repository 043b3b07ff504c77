// What only old or unusual brokers send, and so no Kafka that the tests can start.

import { once } from 'node:events'
import { createServer } from 'node:net'
import fc from 'fast-check'
import { expect, onTestFinished, test } from 'vitest'
import { BufferPool } from '../../base/buffer-pool.ts'
import { committedRecords } from '../../broker/kafka/committed-records.ts'
import { translate } from '../../broker/kafka/errors.ts'
import { frameReader } from '../../broker/kafka/frames.ts'
import { Links } from '../../broker/kafka/link.ts'
import { checkProduced, produceRequest } from '../../broker/kafka/requests/produce.ts'
import { refusal } from '../../broker/kafka/requests/wire.ts'
import { hazardsOf } from '../../broker/kafka/topic-admin.ts'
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
  const places = [0, 1, 2].map((partition) => ({ topic: 't', partition, bytes: Buffer.alloc(0) }))
  const { response } = produceRequest({ supports: () => false }, places, null)
  const rest = 'ff'.repeat(24)
  const answer = await response.decode(
    hex(`00000001 0001 74 00000002 00000001 002d ${rest} 00000000 002e ${rest} 00000000`),
  )
  expect(() => checkProduced(answer, places[0])).not.toThrow()
  expect(() => checkProduced(answer, places[1])).toThrow(
    expect.objectContaining({ type: 'OUT_OF_ORDER_SEQUENCE_NUMBER' }),
  )
  expect(() => checkProduced(answer, places[2])).toThrow('leaves the partition out')
})

test('responses come whole, however the socket cuts them, and memory that was given back serves again', () => {
  const frameOf = (length, i) => {
    const frame = Buffer.alloc(4 + length, `frame ${i}`)
    frame.writeInt32BE(length)
    return frame
  }
  const lengths = fc.array(
    fc.oneof(fc.integer({ min: 1, max: 20 }), fc.integer({ min: 16_000, max: 40_000 })),
  )
  const cuts = fc
    .array(fc.constantFrom(1, 3, 5, 9000, 100_000), { minLength: 1 })
    .map((some) => [...some, 4000])
  const property = fc.property(lengths, cuts, (all, sizes) => {
    const [pool, sent, got] = [new BufferPool(), all.map(frameOf), []]
    const keep = (frame) => {
      got.push(Buffer.from(frame))
      pool.giveBack(frame.buffer)
    }
    const { buffer, callback } = frameReader(pool, keep, () => got.push('junk'))
    const stream = Buffer.concat(sent)
    for (let at = 0, read = 0; at < stream.length; read++) {
      const into = buffer()
      const bytes = stream.copy(into, 0, at, Math.min(stream.length, at + sizes[read % sizes.length]))
      callback(bytes, into)
      at += bytes
    }
    return got.length === sent.length && got.every((frame, i) => sent[i].equals(frame))
  })
  fc.assert(property, { seed: 21, numRuns: 200 })
})

test('a server that is not Kafka is named as such', async () => {
  const server = createServer((socket) =>
    socket.on('error', () => {}).on('data', () => socket.write('HTTP/1.1 400 Bad Request\r\n\r\n')),
  )
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => server.close())
  const address = { host: '127.0.0.1', port: server.address().port }
  await expect(new Links({}).call(address, { action: 'connect' }, async () => {})).rejects.toThrow(
    'not in the Kafka protocol',
  )
})

test('a topic with one replica is a hazard only where there are brokers for more', async () => {
  const hazards = (replicas, brokers) =>
    hazardsOf(undefined, { name: 't' }, { partitionMetadata: [{ replicas: [0, 1] }, { replicas }] }, brokers)
  expect(await hazards([2], 3)).toEqual([
    expect.stringContaining('t has one replica on a cluster of 3 brokers'),
  ])
  expect([await hazards([0], 1), await hazards([1, 2], 3)]).toEqual([[], []])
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
  expect(
    committedRecords(fetched, 0)
      .records.toArray()
      .map(({ offset }) => offset),
  ).toEqual([3])
})
