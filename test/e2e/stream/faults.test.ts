import { describe, expect, inject, test } from 'vitest'
import { runChaos } from '../../../tools/chaos/harness.ts'
import { findPython, PYTHON_ADVICE } from '../../../tools/rig/python.ts'
import { lacksKafka } from '../../support/logs.ts'
import { lacks } from '../../support/needs.ts'

const python = findPython('confluent_kafka', 'fastavro')
const chaos = (plan) =>
  runChaos({ seed: 1, records: 2000, perSecond: 300, python, say: () => {}, log: inject('brokers'), ...plan })

// The whole harness, on three brokers, is `npm run chaos`.
describe.skipIf(lacks(python, PYTHON_ADVICE))('under faults', () => {
  test('the embedded log loses and doubles nothing, with two scorers competing', async () => {
    const { problems, inputs, predictions, deadLetters, recoveries } = await chaos({ log: 'embedded' })
    expect(problems).toEqual({})
    expect(recoveries.length).toBeGreaterThanOrEqual(10)
    expect(deadLetters).toBeGreaterThan(0)
    expect(predictions + deadLetters).toBe(inputs)
  })

  test.skipIf(lacksKafka())(
    "Kafka loses and doubles nothing on named topics of another producer's JSON",
    async () => {
      const { problems, inputs, predictions, deadLetters } = await chaos({
        ownTopics: true,
        only: /"sent"|add a partition|open/,
      })
      expect([problems, predictions + deadLetters]).toEqual([{}, inputs])
    },
  )

  describe.skipIf(lacksKafka())('the checker', () => {
    test('finds duplicates when the transactional id belongs to the process', async () => {
      const { problems } = await chaos({ only: /past its session/, sabotage: 'id-per-process' })
      expect(problems['inputs doubled']).toBeGreaterThan(0)
    })

    test('finds a loss when a scorer keeps its position after a failed commit', async () => {
      const { problems } = await chaos({ only: /past its transaction/, sabotage: 'keep-position' })
      expect(problems['inputs lost']).toBeGreaterThan(0)
    })
  })
})
