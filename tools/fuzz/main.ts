// `npm run fuzz`. docs/guarantees.md says what it checks.
import { Command } from 'commander'
import { count } from '../../base/text/terminal.ts'
import { duration, integer } from '../../cli/options/option.ts'
import { faultOf, mutant, processorMs } from './fuzz.ts'
import { fuzzTargets } from './targets.ts'

const MOST_FAULTS = 5

const options = new Command('npm run fuzz --')
  .option('--for <AGE>', 'the processor time to spend on each target', duration, 600_000)
  .option('--only <PATTERN>', 'only the targets whose names match', (text) => new RegExp(text), /./)
  .option('--from <N>', "the first input's number", integer(0), 0)
  .parse()
  .opts()

for (const [name, target] of Object.entries(await fuzzTargets())) {
  if (!options.only.test(name)) continue
  const deadline = processorMs() + options.for
  let [number, faults] = [options.from, 0]
  for (; processorMs() < deadline && faults < MOST_FAULTS; number++) {
    // Node frees a decompressor that has failed only at the next turn of the event loop.
    if (number % 100 === 0) await new Promise(setImmediate)
    const fault = faultOf(target, mutant(target, number))
    if (!fault) continue
    console.log(`FAILED: ${name}, input ${number}: ${fault}`)
    faults++
    process.exitCode = 1
  }
  console.log(`${name}: ${count(number - options.from)} inputs, ${faults} faults`)
}
