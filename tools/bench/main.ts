// `npm run bench -- FILE`. docs/performance.md has the method and the figures.
import { mkdtempSync, rmSync } from 'node:fs'
import { cpus, tmpdir, totalmem } from 'node:os'
import { join, resolve } from 'node:path'
import { Command } from 'commander'
import { KafkaBroker } from '../../broker/kafka/kafka-broker.ts'
import { defaultInputOptions, openInput } from '../../cli/options/input.ts'
import { integer } from '../../cli/options/option.ts'
import { parseAddresses } from '../../cli/wiring/connect.ts'
import { presetRecipe } from '../../ml/pipeline/recipe.ts'
import { Learner } from '../../ml/training/learner.ts'
import { fetchJars } from '../rig/jars.ts'
import { KAFKA_VERSION, startKafka } from '../rig/kafka.ts'
import { findPython, PYTHON_ADVICE } from '../rig/python.ts'
import { machineTicks } from '../rig/usage.ts'
import { type Bench, modelPath, streamscore } from './bench.ts'
import { breakdown } from './breakdown.ts'
import { fit, refit, sampled, tenfoldWindow } from './fitting.ts'
import { latency, latencyDuringAudit, latencyDuringRefit, latencySpark, launch } from './latency.ts'
import { manyClasses } from './many-classes.ts'
import { files, idle } from './one-machine.ts'
import { RELEASE_TARGETS, release } from './release.ts'
import { Results, type Target } from './results.ts'
import { REVIEW_TARGETS, review } from './review.ts'
import { classes, general, STREAMS_TARGETS, streams } from './streams.ts'
import { drain, tenfoldRecords, twoScorers } from './throughput.ts'

/** The version that tools/rig/install-python.sh installs. */
const SPARK_VERSION = '4.3.0'
/** Only what pyspark lacks: the rest of their dependencies would hide its own, newer ones. */
const SPARK_JARS = [
  ...['sql-kafka-0-10', 'token-provider-kafka-0-10', 'avro'].map(
    (name) => `org.apache.spark:spark-${name}_2.13:${SPARK_VERSION}`,
  ),
  'org.apache.kafka:kafka-clients:3.9.2',
  'org.apache.commons:commons-pool2:2.13.1',
]

const PARTS: Record<string, (bench: Bench) => Promise<void>> = {
  streams,
  general,
  classes,
  release,
  sampled,
  drain,
  twoScorers,
  latency,
  latencySpark,
  latencyDuringRefit,
  latencyDuringAudit,
  launch,
  fit,
  refit,
  idle,
  files,
  breakdown,
  tenfoldRecords,
  tenfoldWindow,
}

/** These two parts need neither Kafka nor Spark. */
const FASTTEXT = 'fastText'
const REVIEW = 'review'

/** The parts that need Spark or another peer in Python. */
const WITH_PYTHON = ['drain', 'latencySpark', 'launch', 'fit']

const TARGETS: Target[] = [
  ...STREAMS_TARGETS,
  ...RELEASE_TARGETS,
  ...REVIEW_TARGETS,
  {
    name: 'records per CPU-second, spark preset, times Spark',
    of: ['drain, spark preset, records/CPU-s', 'drain, Spark, records/CPU-s'],
    atLeast: 5,
  },
  {
    name: 'the same, default preset',
    of: ['drain, default preset, records/CPU-s', 'drain, Spark, records/CPU-s'],
    atLeast: 3.5,
  },
  { name: "Spark's p99 over ours", of: ['latency, Spark, p99 ms', 'latency, ours, p99 ms'], atLeast: 10 },
  {
    name: 'the same, in run during refits',
    of: ['latency, Spark, p99 ms', 'latency, run during refits, p99 ms'],
    atLeast: 5,
  },
  {
    name: "Spark's peak memory over ours",
    of: ['drain, Spark, peak MB', 'drain, spark preset, peak MB'],
    atLeast: 4,
  },
  {
    name: "Spark's time to a first prediction over ours",
    of: ['launch, Spark, s', 'launch, ours, s'],
    atLeast: 10,
  },
  { name: "Spark's time to fit over ours", of: ['fit, Spark, s', 'fit, ours, s'], atLeast: 8 },
  { name: "scikit-learn's time to fit over ours", of: ['fit, scikit-learn, s', 'fit, ours, s'], atLeast: 3 },
  {
    name: "Spark's time to fit over our refit of the default preset",
    of: ['fit, Spark, s', 'trainer, refit, s'],
    atLeast: 1,
  },
  {
    name: 'a sampling trainer, records/s',
    of: ['trainer, --sample 0.1, catching up, records/s'],
    atLeast: 100_000,
  },
  { name: "the trainer's peak MB", of: ['trainer, peak MB'], under: 1000 },
  { name: 'an idle role, % of a core', of: ['idle, the busiest role, % of a core'], under: 1 },
]

const program = new Command('npm run bench --')
  .argument('[file]', 'labelled Chicago reports, which are cycled with fresh ids')
  .option(
    '--sets <DIR...>',
    `for ${FASTTEXT} and classes: folders with a train.csv and a test.csv of text and label`,
  )
  .option('--audit <FILE...>', `for ${REVIEW}: labelled Chicago reports, of which some results are flipped`)
  .option('--records <N>', 'records in a backlog', integer(1000), 400_000)
  .option(
    '--warm-records <N>',
    'records in a backlog whose first half is a warm-up',
    integer(1000),
    1_500_000,
  )
  // The broker's JVM is still compiling after 30 seconds.
  .option('--warm-up <SECONDS>', 'of steady load before latency is measured', integer(1), 60)
  .option('--repeats <N>', 'runs of each measure', integer(1, 20), 3)
  .option('--only <NAMES>', `some of ${[...Object.keys(PARTS), FASTTEXT, REVIEW].join(',')}`, (names) =>
    names.split(','),
  )
  .parse()
const {
  records,
  warmRecords,
  warmUp: warmUpSeconds,
  repeats,
  sets = [],
  audit = [],
  only = [
    ...(program.args.length > 0 ? Object.keys(PARTS) : []),
    ...(sets.length > 0 ? [FASTTEXT] : []),
    ...(audit.length > 0 ? [REVIEW] : []),
  ],
} = program.opts<{
  records: number
  warmRecords: number
  warmUp: number
  repeats: number
  sets?: string[]
  audit?: string[]
  only?: string[]
}>()
const parts = only.filter((name) => name !== FASTTEXT && name !== REVIEW)
for (const name of parts) if (!Object.hasOwn(PARTS, name)) program.error(`There is no part called ${name}.`)
if (only.length === 0 || (parts.length > 0 && program.args.length === 0))
  program.error('Give a file of reports, --sets or --audit.')
if (only.includes(FASTTEXT) && sets.length === 0) program.error(`${FASTTEXT} needs --sets.`)
if (only.includes(REVIEW) && audit.length === 0) program.error(`${REVIEW} needs --audit.`)
const given = (path: string): string => resolve(process.env.INIT_CWD ?? '.', path)
const needsSpark = parts.some((name) => WITH_PYTHON.includes(name))
const peers = [
  ...(needsSpark ? ['pyspark'] : []),
  ...(parts.includes('fit') ? ['sklearn', 'vowpalwabbit'] : []),
  ...(only.includes(FASTTEXT) ? ['fasttext'] : []),
  ...(only.includes(REVIEW) ? ['cleanlab'] : []),
]
const python =
  (peers.length === 0 ? '' : findPython(...peers)) ??
  program.error(`The peers cannot run. ${PYTHON_ADVICE} Add --bench.`)

for (const signal of ['SIGINT', 'SIGTERM']) process.on(signal, () => process.exit(1))
const folder = mkdtempSync(join(tmpdir(), 'streamscore-bench-'))
const results = new Results()

async function onKafka(file: string): Promise<void> {
  const learner = new Learner(presetRecipe('default'))
  const reports: Bench['reports'] = []
  for await (const batch of openInput([file], defaultInputOptions(), learner).batches())
    reports.push(...batch)
  const labelled = reports.flatMap((report) => {
    const label = learner.dataset.labelOf(report.results)
    return label === null ? [] : { ...report, label }
  })

  const sparkModel = join(folder, 'spark-model')
  const sparkJars = needsSpark
    ? await fetchJars(`spark-${SPARK_VERSION}`, SPARK_JARS, { transitive: false })
    : ''
  const kafka = await startKafka({ tuned: true })
  try {
    for (const preset of [
      'spark',
      'default',
      ...(parts.includes('general') ? (['general'] as const) : []),
    ] as const)
      await streamscore('fit', file, '--preset', preset, '--out', modelPath(folder, preset))
    await streamscore('spark', 'export', modelPath(folder, 'spark'), '--out', sparkModel)
    const { brokers } = kafka
    const broker = await KafkaBroker.connect({ brokers: parseAddresses(brokers) })
    for (const name of parts) {
      const before = machineTicks()
      await PARTS[name]({
        broker,
        brokers,
        folder,
        python,
        sparkJars,
        sparkModel,
        reports,
        labelled,
        sets: sets.map(given),
        records,
        warmRecords,
        warmUpSeconds,
        repeats,
        results,
      })
      const { wanted, stolen } = machineTicks()
      results.add(
        `${name}, % of CPU time stolen by the host`,
        (100 * (stolen - before.stolen)) / (wanted - before.wanted),
      )
    }
    await broker.close()
  } finally {
    await kafka.stop()
  }
}

try {
  if (parts.length > 0) await onKafka(given(program.args[0]))
  if (only.includes(FASTTEXT)) await manyClasses({ sets: sets.map(given), folder, python, repeats, results })
  if (only.includes(REVIEW)) await review({ files: audit.map(given), folder, python, repeats, results })
} finally {
  const machine = `${cpus().length} cores of ${cpus()[0].model}, ${Math.round(totalmem() / 2 ** 30)} GiB`
  console.log(
    `${machine}; Node ${process.versions.node}, Kafka ${KAFKA_VERSION}, Spark ${SPARK_VERSION}\n\n${results.report(TARGETS)}`,
  )
  rmSync(folder, { recursive: true, force: true })
}
