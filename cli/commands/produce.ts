import { StreamscoreError } from '../../base/errors.ts'
import { counted } from '../../base/text/terminal.ts'
import { provenanceHeaders } from '../../schemas/codec/provenance.ts'
import { planColumns, type Shape } from '../../schemas/dataset/column-plan.ts'
import { Mapping } from '../../schemas/dataset/mapping.ts'
import type { Inspection } from '../../schemas/records.ts'
import { defineCommand } from '../options/command.ts'
import { FILE_FORMATS, inputOptions, openInput } from '../options/input.ts'
import {
  defaulted,
  duration,
  expected,
  httpUrl,
  integer,
  optional,
  rate,
  text,
  toggle,
  type Values,
} from '../options/option.ts'
import { presetOption, resolveRecipe } from '../options/recipe.ts'
import { secretOf } from '../options/secret.ts'
import { note } from '../output/print.ts'
import { Progress } from '../output/progress.ts'
import { connectionOptions } from '../wiring/connect.ts'
import { tuneMemoryForPacing } from '../wiring/memory.ts'
import { withProducer } from '../wiring/producing.ts'
import { portOptions } from '../wiring/service.ts'
import { stopSignal } from '../wiring/signals.ts'

const someTime = (given: string): number => duration(given) || expected('a duration above 0')

const options = {
  rate: defaulted('N', 'records a second, or max', rate, 'max'),
  withoutResults: toggle('publish the reports with their results left out'),
  outcomes: toggle('publish only ids and results, as outcomes'),
  labelDelay: optional('TIME', 'publish each result as an outcome this long after its report', duration),
  skipUnchanged: toggle('publish only the rows that are new, or differ from what the topics hold'),
  ...inputOptions,
  portal: optional('URL', 'backfill and follow this Socrata data set instead of reading files', httpUrl),
  appTokenFile: optional('FILE', "a file with the portal's app token (or set STREAMSCORE_APP_TOKEN)", text),
  pollInterval: defaulted('TIME', 'how long to wait between looks at the portal', someTime, '5m'),
  pageSize: defaulted('N', 'rows in each request to the portal', integer(1, 50_000), '1000'),
  portalTimeout: defaulted('TIME', 'how long one request to the portal may take', someTime, '60s'),
  untilIdle: toggle('exit once the portal has nothing new'),
  ...presetOption,
  ...portOptions,
  ...connectionOptions,
}
type Options = Values<typeof options>

function checkUsage(files: string[], options: Options): void {
  const { portal, withoutResults, outcomes, labelDelay } = options
  if (options.skipUnchanged && portal)
    throw new StreamscoreError('usage', '--skip-unchanged is for files: a portal is always read that way.')
  const chosen = Object.entries({
    '--portal': portal !== undefined,
    '--without-results': withoutResults,
    '--outcomes': outcomes,
    '--label-delay': labelDelay !== undefined,
  }).flatMap(([flag, given]) => (given ? flag : []))
  if (chosen.length > 1)
    throw new StreamscoreError('usage', `${chosen.join(' and ')} cannot be used together.`)
  if (files.length > 0 === (portal !== undefined)) {
    throw new StreamscoreError('usage', 'Give either files to publish (- is standard input) or --portal URL.')
  }
}

async function produceFiles(files: string[], options: Options, shape: Shape): Promise<void> {
  const [{ Publisher }, { replay }, { Unchanged }] = await Promise.all([
    import('../../producers/publish/publisher.ts'),
    import('../../producers/publish/replay.ts'),
    import('../../producers/publish/unchanged.ts'),
  ])
  const { outcomes, withoutResults, labelDelay } = options
  const input = openInput(files, options, { ...shape, outcomesOnly: outcomes })
  await input.check()
  const hidesResults = withoutResults || labelDelay !== undefined
  const report = (record: Inspection): Inspection =>
    hidesResults ? shape.dataset.withoutLabel(record) : record

  const kinds = [
    ...(outcomes ? [] : ['inspection' as const]),
    ...(outcomes || labelDelay !== undefined ? ['outcome' as const] : []),
  ]

  await withProducer({ ...options, kinds }, async ({ broker, topics, encoders, decoder }, published) => {
    const mapping = Mapping.of(shape)
    const as = { report: outcomes ? undefined : report, outcomeDelayMs: outcomes ? 0 : labelDelay }
    const unchanged = new Unchanged({ broker, topics, decoder, mapping }, as)
    const progress = new Progress('Published', 'record')
    const complete = await replay(
      options.skipUnchanged ? unchanged.without(input.batches()) : input.batches(),
      {
        publisher: new Publisher(broker, topics, encoders),
        mapping,
        perSecond: options.rate,
        ...as,
        onAcknowledged(kind: 'report' | 'outcome', count: number): void {
          published.add(kind, count)
          progress.add(count)
        },
      },
      stopSignal(),
    ).finally(() => progress.clear())
    if (!complete) throw new StreamscoreError('unavailable', 'Stopped before everything was published.')
    if (options.skipUnchanged) note(`Skipped ${counted(unchanged.skipped, 'unchanged row')}.`)
  })
  await input.finish()
}

async function producePortal(address: URL, options: Options, shape: Shape): Promise<void> {
  const [{ endpointOf }, { PortalPoller }, { joiningOf }] = await Promise.all([
    import('../../producers/portal/endpoint.ts'),
    import('../../producers/portal/poller.ts'),
    import('../../producers/files/join/joined-report.ts'),
  ])
  const endpoint = endpointOf(address, secretOf(options.appTokenFile, 'STREAMSCORE_APP_TOKEN'))
  const plan = planColumns(shape, options.column)

  await withProducer(options, async (connection, published) => {
    connection.log.info(`Reading ${endpoint.url}.`)
    const poller = new PortalPoller({
      ...connection,
      endpoint,
      plan,
      headers: provenanceHeaders(Mapping.of(shape).provenance),
      joining: options.joinRows ? joiningOf(shape.dataset) : undefined,
      prepare: (record) => shape.dataset.prepare(record),
      pageSize: options.pageSize,
      timeoutMs: options.portalTimeout,
      intervalMs: options.untilIdle ? undefined : options.pollInterval,
      perSecond: options.rate,
      onPublished({ inspections, outcomes }): void {
        published.add('report', inspections.length)
        published.add('outcome', outcomes.length)
        if (inspections.length + outcomes.length > 0) connection.log.info(`So far ${published}.`)
      },
    })
    await poller.run(stopSignal())
  })
}

export const command = defineCommand({
  summary: 'Publish reports or outcomes from files, or follow an open-data portal',
  arguments: { '[file...]': FILE_FORMATS },
  options,
  examples: [
    'produce reports.csv --brokers localhost:9092',
    'produce reports.csv --rate 200 --label-delay 5s',
    'produce this-week.csv --skip-unchanged',
    'produce corrections.csv --outcomes',
    'produce --portal https://data.cityofchicago.org/resource/4ijn-s7e5.json',
  ],
  async run(files, options, context): Promise<void> {
    checkUsage(files, options)
    tuneMemoryForPacing(options.rate)
    const { Learner } = await import('../../ml/training/learner.ts')
    const { dataset, inputColumns } = new Learner(resolveRecipe(options, context))
    if (options.portal) await producePortal(options.portal, options, { dataset, inputColumns })
    else await produceFiles(files, options, { dataset, inputColumns })
  },
})
