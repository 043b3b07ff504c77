import { once } from 'node:events'
import { createServer } from 'node:http'
import { json } from 'node:stream/consumers'
import avro from 'avsc'
import { onTestFinished } from 'vitest'

/** Whether a reader of `next` can read what `last` wrote, which is a registry's default rule. */
function isBackwardCompatible(next, last) {
  try {
    return !!avro.Type.forSchema(JSON.parse(next)).createResolver(avro.Type.forSchema(JSON.parse(last)))
  } catch {
    return false
  }
}

/**
 * A stand-in for Confluent's registry, for what the real one in registry.test.ts lacks: rights, references and GUIDs.
 * It refuses an incompatible schema with 409, and any write to a subject in `forbidden` with 403.
 */
export async function standInRegistry({ forbidden = [] } = {}) {
  const entries = []
  const versionsOf = (subject) => entries.filter((entry) => entry.subject === subject)
  const add = (subject, schema, more = {}) => {
    const text = typeof schema === 'string' ? schema : JSON.stringify(schema)
    const entry = {
      subject,
      id: entries.length + 1,
      version: versionsOf(subject).length + 1,
      schema: text,
      ...more,
    }
    entries.push(entry)
    return entry
  }
  const refusal = (code, message) => [Number(String(code).slice(0, 3)), { error_code: code, message }]
  const found = (entry, code, message) => (entry ? [200, entry] : refusal(code, message))

  async function answer(request) {
    const [, root, name, rest, version] = new URL(request.url, 'http://localhost').pathname
      .split('/')
      .map(decodeURIComponent)
    if (root === 'schemas') {
      const entry = entries.find(({ id, guid }) => rest === (name === 'ids' ? String(id) : guid))
      return found(entry, 40403, 'Schema not found')
    }
    if (request.method === 'GET') return found(versionsOf(name)[version - 1], 40402, 'Version not found')
    const { schema } = await json(request)
    const known = versionsOf(name).find((entry) => entry.schema === schema)
    if (rest === undefined) return found(known, 40403, 'Schema not found')
    if (forbidden.includes(name)) return refusal(40301, `User is denied operation Write on Subject: ${name}`)
    const last = versionsOf(name).at(-1)
    if (!known && last && !isBackwardCompatible(schema, last.schema))
      return refusal(
        409,
        `Schema being registered is incompatible with an earlier schema for subject "${name}"`,
      )
    return [200, { id: (known ?? add(name, schema)).id }]
  }

  const server = createServer(async (request, response) => {
    const [status, body] = await answer(request)
    response
      .writeHead(status, { 'content-type': 'application/vnd.schemaregistry.v1+json' })
      .end(JSON.stringify(body))
  })
  await once(server.listen(0, '127.0.0.1'), 'listening')
  onTestFinished(() => server.close())
  return {
    url: `http://127.0.0.1:${server.address().port}`,
    add,
    subjects: () => [...new Set(entries.map(({ subject }) => subject))],
  }
}
