import type { FastifyInstance } from 'fastify'
import { z } from 'zod'
import { type Catalog, listed, versionOf } from '../../processors/models/catalog.ts'
import { resume, rollBack } from '../../processors/models/model-changes.ts'
import { limit, numberCursor, wholeNumber } from './requests.ts'
import { type ActiveVersion, activeVersion, modelPage } from './responses.ts'
import { type Backend, route } from './route.ts'

function activeOf({ active, held }: Catalog): ActiveVersion {
  return { active, held }
}

export function modelRoutes(app: FastifyInstance, { store, writer, context, fromBroker }: Backend): void {
  route(app, {
    method: 'GET',
    url: '/v1/models',
    operationId: 'listModels',
    summary: 'The versions, newest first, with why each was promoted and its challengers rejected',
    query: z.object({ limit, cursor: numberCursor }),
    answer: modelPage,
    async handle({ query: { limit, cursor = Number.POSITIVE_INFINITY } }) {
      const { catalog } = store
      const older = catalog.versions.filter(({ version }) => version < cursor).reverse()
      const items = older.slice(0, limit).map((info) => listed(catalog, info))
      return {
        items,
        next: older.length > limit ? String(items[limit - 1].version) : null,
        ...activeOf(catalog),
      }
    },
  })

  route(app, {
    method: 'POST',
    url: '/v1/models/:version/rollback',
    operationId: 'rollBack',
    summary: 'Make this version active on every scorer, and hold it until resumed',
    params: z.object({ version: wholeNumber(0) }),
    answer: activeVersion,
    async handle({ params: { version } }) {
      // Checked first, because a change interrupts any that the trainer has under way.
      versionOf((await fromBroker(store.refresh())).catalog, version)
      const catalog = await writer.attempt(() => rollBack(store, version))
      context.log.info({ version }, `Version ${version} was made active through the API, and is held.`)
      return activeOf(catalog)
    },
  })

  route(app, {
    method: 'POST',
    url: '/v1/models/resume',
    operationId: 'resume',
    summary: 'Let the trainer replace the active version again',
    answer: activeVersion,
    async handle() {
      const catalog = await writer.attempt(() => resume(store))
      context.log.info('Promotion was resumed through the API.')
      return activeOf(catalog)
    },
  })
}
