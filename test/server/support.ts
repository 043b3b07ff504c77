// These tests use the built code, because the server starts a thread from a file of it.
import { once } from 'node:events'
import { request } from 'node:http'
import { expect, onTestFinished } from 'vitest'
import { createLogger } from '../../dist/base/telemetry/log.js'
import { EmbeddedBroker } from '../../dist/broker/embedded/embedded-broker.js'
import { readToEnd } from '../../dist/broker/read.js'
import { standardTopics, topicsOf } from '../../dist/broker/topics.js'
import { presetRecipe } from '../../dist/ml/pipeline/recipe.js'
import { ExampleCollector } from '../../dist/ml/training/example-collector.js'
import { Learner } from '../../dist/ml/training/learner.js'
import { publishModel } from '../../dist/processors/models/model-changes.js'
import { ModelStore } from '../../dist/processors/models/model-store.js'
import { Health } from '../../dist/processors/runtime/health.js'
import { syntheticInspections } from '../../dist/producers/sample/generate.js'
import { Decoder } from '../../dist/schemas/codec/decoder.js'
import { createEncoders } from '../../dist/schemas/codec/encoders.js'
import { listen } from '../../dist/server/server.js'
import { start } from '../support/cli.ts'
import { scratch } from '../support/scratch.ts'

export const topics = topicsOf('streamscore')
export const WAIT = { timeout: 40_000 }
const encoders = await createEncoders({ format: 'avro' }, topics)
const models = new Map()

/** A small model of the synthetic sample. Another seed gives another model. */
export function modelOf(seed) {
  if (!models.has(seed)) {
    const learner = new Learner(presetRecipe('default'))
    const examples = new ExampleCollector(learner).add([...syntheticInspections({ rows: 300, seed })])
    models.set(seed, learner.fit(examples.toExamples()))
  }
  return models.get(seed)
}

/** A prediction that says Fail with probability `fail`. */
export function predicted(id, fail, results, rest = {}) {
  const verdict = {
    prediction: fail > 0.5 ? 0 : 1,
    probability: [fail, 1 - fail],
    modelVersion: 1,
    inSample: false,
  }
  const place = { partition: 0, offset: 0, scoredAt: 1000, producedAt: 990, unseenShare: 0 }
  return { id: String(id), name: null, date: null, results, ...verdict, ...place, ...rest }
}

/** Predictions with ids from `first` on, of which about one in five disagrees with its result. */
export function many(first, count, rest = {}) {
  return Array.from({ length: count }, (_, i) => {
    const id = first + i
    const fail = ((id * 37) % 100) / 100 + 0.005
    const results = fail > 0.5 !== (id % 5 === 0) ? 'Fail' : 'Pass'
    return predicted(id, fail, results, { offset: id, scoredAt: 1000 + id, ...rest })
  })
}

/** An embedded log, with a model in it unless told otherwise. */
export async function openLog({ model = true, folder = scratch() } = {}) {
  const broker = new EmbeddedBroker(folder)
  onTestFinished(() => broker.close())
  await broker.ensureTopics(standardTopics(topics, 3))
  const store = new ModelStore(broker, topics.models)
  if (model) await publishModel(store, modelOf(1))
  const write = (topic, kind) => (records) =>
    broker.append(
      topic,
      records.map((record) => ({ key: Buffer.from(record.id ?? ''), value: encoders[kind](record) })),
    )
  return {
    folder,
    broker,
    store,
    inspections: write(topics.inspections, 'inspection'),
    predictions: write(topics.predictions, 'prediction'),
    outcomes: write(topics.outcomes, 'outcome'),
    deadLetters: write(topics.deadLetters, 'deadLetter'),
    async read(topic, kind) {
      const found = []
      for await (const { records } of readToEnd(broker, topic))
        found.push(...records.map(({ value }) => new Decoder()[kind](value)))
      return found
    },
  }
}

/** Through node:http, because fetch will not send a Host of our choosing. */
export function clientOf(url) {
  const open = async (method, path, headers, body = undefined) => {
    const sent = request(url + path, { method, headers, agent: false })
    return (await once(sent.on('error', () => {}).end(body), 'response'))[0]
  }
  const send = async (...args) => {
    const response = await open(...args)
    const text = Buffer.concat(await response.toArray()).toString()
    const json = response.headers['content-type']?.includes('json')
    return { status: response.statusCode, headers: response.headers, body: json ? JSON.parse(text) : text }
  }
  return {
    url,
    get: (path, headers = {}) => send('GET', path, headers),
    json: async (path) => (await send('GET', path, {})).body,
    post: (path, body = {}, headers = {}) =>
      send(
        'POST',
        path,
        { 'content-type': 'application/json', ...headers },
        typeof body === 'string' ? body : JSON.stringify(body),
      ),
    async stream(query = '', headers = {}) {
      const response = await open('GET', `/v1/predictions/stream${query}`, headers)
      const heard = { response, events: [], notices: [], lastId: undefined, close: () => response.destroy() }
      let rest = ''
      response.setEncoding('utf8').on('error', () => {})
      response.on('data', (text) => {
        const blocks = (rest + text).split('\n\n')
        rest = blocks.pop()
        for (const block of blocks) {
          const { id, event, data } = Object.fromEntries(
            block.split('\n').map((line) => line.split(/: (.*)/s)),
          )
          heard.lastId = id ?? heard.lastId
          if (event) heard.notices.push({ event, ...JSON.parse(data) })
          else if (data) heard.events.push({ eventId: id, ...JSON.parse(data) })
        }
      })
      onTestFinished(heard.close)
      return heard
    },
  }
}

/** The server, in this process. */
export async function serve({ broker }, settings = {}, surroundings = {}) {
  const log = createLogger('silent', 'json')
  const health = new Health(log)
  const server = await listen(
    {
      context: { role: 'serve', broker, topics, decoder: new Decoder(), log, health },
      store: await new ModelStore(broker, topics.models).refresh(),
      operations: { metrics: async () => '', live: () => health.live(), ready: () => health.ready() },
      createEncoders: async () => encoders,
      ...surroundings,
    },
    { host: '127.0.0.1', port: 0, anyPortWillDo: false, history: 60_000, synthetic: false, ...settings },
  )
  const stopping = new AbortController()
  const running = server.run(stopping.signal)
  const stop = () => {
    stopping.abort()
    return running
  }
  onTestFinished(stop)
  const caughtUp = async () => {
    await server.caughtUp(stopping.signal)
    return server.assessment()
  }
  return { ...clientOf(server.url), stop, caughtUp }
}

/** `serve` or `run` as a user starts it, once it has said where it is. */
export async function spawnServer(args, options = {}) {
  const running = start(args.includes('--port') ? args : [...args, '--port', 0], options)
  await expect.poll(() => running.stderr, WAIT).toMatch(/"url":"/)
  return { ...clientOf(/"url":"([^"]+)"/.exec(running.stderr)[1]), running }
}
