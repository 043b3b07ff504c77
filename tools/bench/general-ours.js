// Our side of the many-class benchmark, in a process of its own as fastText is.
// Usage: general-ours.js ROWS.json PASSES. Prints its figures as JSON.
import { readFileSync } from 'node:fs'
import { built, ExampleCollector, Learner, presetRecipe } from './built.js'

const { encodeModel } = /** @type {typeof import('../../ml/model/model-format.ts')} */ (
  await built('ml/model/model-format')
)
const { inspection } = /** @type {typeof import('../../schemas/records.ts')} */ (
  await built('schemas/records')
)

const [path, passes] = process.argv.slice(2)
/** @type {import('./labelled-texts.ts').Split} */
const { train, test } = JSON.parse(readFileSync(path, 'utf8'))

function cpuSeconds() {
  const { user, system } = process.cpuUsage()
  return (user + system) / 1e6
}

const records = train.map(({ text, label }, i) =>
  inspection({ id: String(i), violations: text, results: label }),
)
let started = cpuSeconds()
const learner = new Learner(
  presetRecipe('general', { classes: [], auto: true, label: { column: 'results' } }),
)
const model = learner.fit(new ExampleCollector(learner).add(records).toExamples())
const fitSeconds = cpuSeconds() - started

const texts = test.map(({ text }) => Buffer.from(text))
const labels = test.map(({ label }) => model.dataset.labelOf(label))
const span = new Int32Array(2)
let correct = 0
started = cpuSeconds()
for (let pass = 0; pass < Number(passes); pass++) {
  correct = 0
  for (const [row, bytes] of texts.entries()) {
    span[1] = bytes.length
    if (model.classifyBytes(bytes, span) === labels[row]) correct++
  }
}
const scoreSeconds = cpuSeconds() - started
const modelBytes = encodeModel(model).length
console.log(
  JSON.stringify({ correct, fitSeconds, scoreSeconds, modelBytes, peakKb: process.resourceUsage().maxRSS }),
)
