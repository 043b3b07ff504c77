// `npm run kafka [-- --port N]`: a throwaway broker to try things on.
import { once } from 'node:events'
import { parseArgs } from 'node:util'
import { messageOf } from '../../base/errors.ts'
import { stopSignal } from '../../cli/wiring/signals.ts'
import { KAFKA_VERSION, startKafka } from './kafka.ts'

const signal = stopSignal()
try {
  const { values } = parseArgs({ options: { port: { type: 'string', default: '9092' } } })
  const kafka = await startKafka({ ports: [Number(values.port)], tuned: true })
  console.log(
    `Kafka ${KAFKA_VERSION} is ready: use --brokers ${kafka.brokers}. Ctrl-C stops it and deletes its data.`,
  )
  if (!signal.aborted) await once(signal, 'abort')
  await kafka.stop()
} catch (error) {
  console.error(`error: ${messageOf(error)}`)
  process.exitCode = 1
}
