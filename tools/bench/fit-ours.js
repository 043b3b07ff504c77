// Our side of the fitting benchmark: the built code, in a process of its own as each peer is.
// Usage: fit-ours.js EXAMPLES.jsonl RUNS. Prints the seconds and the intercept of each run, as JSON.
import { readFileSync } from 'node:fs'
import { ExampleCollector, Learner, presetRecipe } from './built.js'

const [path, runs] = process.argv.slice(2)
const rows = readFileSync(path, 'utf8')
  .trimEnd()
  .split('\n')
  .map((line) => JSON.parse(line))
const fits = Array.from({ length: Number(runs) }, () => {
  const startedAt = performance.now()
  const learner = new Learner(presetRecipe('spark'))
  const { intercept } = learner.fit(new ExampleCollector(learner).add(rows).toExamples())
  return { seconds: (performance.now() - startedAt) / 1000, intercept }
})
console.log(JSON.stringify(fits))
