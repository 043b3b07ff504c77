import type { FastifyInstance } from 'fastify'
import type { Model } from '../../ml/model/model.ts'
import { countByStatus } from '../../processors/review/filters.ts'
import type { RoleContext } from '../../processors/runtime/role.ts'
import { backlog } from '../../processors/scorer/backlog.ts'
import { inTime } from '../deadline.ts'
import type { View } from '../view/view.ts'
import { stats } from './responses.ts'
import { type Backend, route } from './route.ts'

const LAG_PATIENCE_MS = 1000
const LAG_REST_MS = 500

/** Asks the broker at most twice a second, however many pages are open, and never waits long for it. */
function lagReader({ broker, topics }: RoleContext): () => Promise<number | null> {
  let lag: Promise<number | null> = Promise.resolve(null)
  let dueAt = 0
  return () => {
    if (performance.now() < dueAt) return lag
    dueAt = Number.POSITIVE_INFINITY
    const asked = backlog(broker, topics).finally(() => {
      dueAt = performance.now() + LAG_REST_MS
    })
    lag = inTime(asked, LAG_PATIENCE_MS, 'The lag is not known.').catch(() => null)
    return lag
  }
}

function inputsOf({ inputColumns, dataset }: Model): string[] {
  return [...new Set(inputColumns.flatMap((column) => dataset.sourcesOf(column)))]
}

/** A user's own topic, or a data set that names its text, may hold anything, even with the classes Fail and Pass. */
function areInspections({ topics }: RoleContext, { classes, dataset }: View): boolean {
  const isChicagos = classes.includes('Fail') && classes.includes('Pass') && dataset?.spec.text === undefined
  return isChicagos && !topics.named.has(topics.inspections)
}

export function statsRoute(app: FastifyInstance, { context, store, view, synthetic, loaded }: Backend): void {
  const readLag = lagReader(context)
  route(app, {
    method: 'GET',
    url: '/v1/stats',
    operationId: 'getStats',
    summary: 'Traffic, live quality and drift',
    answer: stats,
    async handle() {
      await loaded()
      const [lag, { assessment, inView }, { items }] = await Promise.all([
        readLag(),
        view.analysis.recent(),
        view.desk.list(),
      ])
      const { drift, ...quality } = assessment
      const { current } = view.active
      const { catalog, trainer } = store
      return {
        synthetic,
        inspections: areInspections(context, view),
        classes: [...view.classes],
        troubles: view.troubles.current,
        trouble: context.health.ready().reason ?? null,
        model: current
          ? { version: current.info.version, held: catalog.held, inputs: inputsOf(current.model) }
          : null,
        trainer: trainer
          ? {
              at: trainer.at,
              status: trainer.status,
              labelled: trainer.labelled,
              minExamples: trainer.minExamples,
            }
          : null,
        totals: { whole: view.predictions.whole, ...view.traffic.totals(view.classes.length) },
        ...view.traffic.pace(Date.now()),
        lag,
        inView,
        audited: view.desk.findings.byId.size,
        review: countByStatus(items),
        quality,
        drift,
      }
    },
  })
}
