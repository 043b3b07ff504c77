import { type Exchange, exchangeOf, type InTransaction } from '../kafkajs.ts'
import { check } from './wire.ts'

/** Given to the sound partitions of a request in which another is refused. */
const OPERATION_NOT_ATTEMPTED = 55

interface Added {
  errors: { partitionErrors: { errorCode: number }[] }[]
}

/** Adds partitions of one topic to a transaction. kafkajs would report the first code, and so hide the cause. */
export function addPartitionsRequest(
  identity: InTransaction,
  topic: string,
  partitions: readonly number[],
): Exchange<Added> {
  const { request, response } = exchangeOf<Added>('AddPartitionsToTxn', 1, {
    ...identity,
    topics: [{ topic, partitions }],
  })
  const parse = async (added: Added): Promise<Added> => {
    const codes = added.errors.flatMap(({ partitionErrors }) =>
      partitionErrors.map(({ errorCode }) => errorCode),
    )
    for (const code of codes) if (code !== OPERATION_NOT_ATTEMPTED) check(code)
    for (const code of codes) check(code)
    return added
  }
  return { request, response: { decode: response.decode, parse } }
}
