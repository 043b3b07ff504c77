import swagger from '@fastify/swagger'
import type { FastifyInstance, FastifySchema } from 'fastify'
import { z } from 'zod'

/** A route's schema with JSON Schema in place of each zod one, however deep it lies. */
function translated(value: unknown, io: 'input' | 'output'): unknown {
  if (value instanceof z.ZodType) {
    const { $schema: _, ...schema } = z.toJSONSchema(value, { io })
    return schema
  }
  if (typeof value !== 'object' || value === null || Array.isArray(value)) return value
  return Object.fromEntries(
    Object.entries(value).map(([key, inner]) => [key, translated(inner, key === 'response' ? 'output' : io)]),
  )
}

/** Serves /openapi.json, which describes the routes that are added after this. */
export async function describeApi(app: FastifyInstance): Promise<void> {
  await app.register(swagger, {
    openapi: {
      openapi: '3.1.0',
      info: {
        title: 'streamscore',
        version: '1',
        description:
          'Class 0 is Fail and class 1 is Pass, or the two of your own data set. Times are milliseconds since 1970.',
      },
      components: { securitySchemes: { token: { type: 'http', scheme: 'bearer' } } },
      // The empty choice is a server on loopback that was given no token.
      security: [{ token: [] }, {}],
    },
    transform: ({ schema, url }) => ({ schema: translated(schema, 'input') as FastifySchema, url }),
  })
  app.get('/openapi.json', { schema: { summary: 'This document' } }, async () => app.swagger())
}
