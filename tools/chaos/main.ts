// `npm run chaos`. docs/guarantees.md says what it does and what it found.
import { Command, Option } from 'commander'
import { table } from '../../base/text/table.ts'
import { count } from '../../base/text/terminal.ts'
import { duration, integer } from '../../cli/options/option.ts'
import { findPython, PYTHON_ADVICE } from '../rig/python.ts'
import { median } from '../rig/statistics.ts'
import { SABOTAGES } from './fleet.ts'
import { type Result, runChaos } from './harness.ts'
import { soak } from './soak.ts'

const options = new Command('npm run chaos --')
  .option('--seed <N>', 'decides the order of the faults and their victims', integer(0), 1)
  .option('--faults <N>', 'how many faults (default: each kind once)', integer(1, 1000))
  .option('--only <PATTERN>', 'only the faults whose names match', (text) => new RegExp(text))
  .option('--records <N>', 'at least this many records', integer(1, 10_000_000), 20_000)
  .option('--rate <N>', 'records a second while the faults last', integer(1, 20_000), 300)
  .option('--embedded', 'use the embedded log instead of three brokers')
  .option('--own-topics', "use named topics of another producer's JSON")
  .addOption(
    new Option('--sabotage <NAME>', 'take one safeguard out, to see the checker fail').choices(SABOTAGES),
  )
  .option('--soak <AGE>', 'no faults: watch memory for this long instead, such as 20m', duration)
  .parse()
  .opts()

function report({
  recoveries,
  inputs,
  predictions,
  deadLetters,
  versions,
  problems,
  sentAfter,
}: Result): boolean {
  const rows = [...new Set(recoveries.map(({ fault }) => fault))].sort().map((name) => {
    const own = recoveries.filter(({ fault }) => fault === name)
    const seconds = own.map((each) => each.seconds)
    const peer = own.flatMap(({ librdkafka }) => librdkafka ?? [])
    const behind = own.flatMap((each) =>
      each.librdkafka === undefined ? [] : each.seconds - each.librdkafka,
    )
    return [
      name,
      seconds.length,
      median(seconds).toFixed(1),
      Math.max(...seconds).toFixed(1),
      peer.length > 0 ? Math.max(...peer).toFixed(1) : '',
      peer.length > 0 ? Math.max(...behind).toFixed(1) : '',
    ]
  })
  console.log(
    table(
      ['fault', 'times', 'median recovery, s', 'longest', "librdkafka's longest", 'most behind it'],
      rows,
    ),
  )
  console.log(
    `${count(inputs)} inputs, ${recoveries.length} faults: ${count(predictions)} predictions by ${versions} models, ${count(deadLetters)} dead letters.`,
  )
  if (sentAfter > 0) console.log(`${count(sentAfter)} of the inputs were sent after the last fault.`)
  for (const [problem, times] of Object.entries(problems)) console.log(`FAILED: ${count(times)} ${problem}`)
  return Object.keys(problems).length === 0
}

async function main(): Promise<boolean> {
  if (options.soak) return soak(options.soak)
  const python = findPython('confluent_kafka', 'fastavro')
  if (!python) throw new Error(`The checks cannot run. ${PYTHON_ADVICE}`)
  const { seed, faults, only, records, rate: perSecond, sabotage, ownTopics } = options
  const log = options.embedded ? 'embedded' : 'cluster'
  return report(
    await runChaos({
      seed,
      faults,
      only,
      records,
      perSecond,
      sabotage,
      ownTopics,
      log,
      python,
      say: console.error,
    }),
  )
}

// Exiting is what ends the brokers and the roles.
for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1))
process.setMaxListeners(50)
const passed = await main()
console.log(passed ? 'Every check passed.' : 'A check failed.')
process.exit(passed ? 0 : 1)
