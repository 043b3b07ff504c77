import { readdir, readFile } from 'node:fs/promises'
import { extname } from 'node:path'
import type { FastifyInstance } from 'fastify'
import { StreamscoreError } from '../base/errors.ts'

const BUILT = new URL('web/', import.meta.url)
const TYPES: Record<string, string> = {
  '.js': 'text/javascript; charset=utf-8',
  '.css': 'text/css; charset=utf-8',
  '.svg': 'image/svg+xml',
}

interface Built {
  page: Buffer
  assets: Map<string, Buffer>
}

async function readBuilt(): Promise<Built> {
  try {
    const assets = new Map<string, Buffer>()
    for (const name of await readdir(new URL('assets', BUILT))) {
      assets.set(name, await readFile(new URL(`assets/${name}`, BUILT)))
    }
    return { page: await readFile(new URL('index.html', BUILT)), assets }
  } catch (cause) {
    throw new StreamscoreError('unavailable', 'The dashboard is not built. Run "npm run build".', { cause })
  }
}

/** Serves the dashboard's few files from memory, so no request ever names a path on disk. */
export function servePages(app: FastifyInstance): void {
  let built: Built | undefined
  const config = { open: true }
  app.get('/', { config, schema: { summary: 'The dashboard', security: [] } }, async (_, reply) => {
    built ??= await readBuilt()
    return reply.type('text/html; charset=utf-8').send(built.page)
  })
  app.get<{ Params: { name: string } }>(
    '/assets/:name',
    { config, schema: { hide: true } },
    async ({ params }, reply) => {
      built ??= await readBuilt()
      const asset = built.assets.get(params.name)
      if (!asset) return reply.callNotFound()
      // An asset's name holds the hash of its content.
      return reply
        .type(TYPES[extname(params.name)])
        .header('cache-control', 'max-age=31536000, immutable')
        .send(asset)
    },
  )
}
