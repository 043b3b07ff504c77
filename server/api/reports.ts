// Finds a report in its topic, and a model to explain it with.
import { hasCode, StreamscoreError } from '../../base/errors.ts'
import { readRecord } from '../../broker/read.ts'
import type { Versioned } from '../../processors/models/active-model.ts'
import { versionOf } from '../../processors/models/catalog.ts'
import type { RoleContext } from '../../processors/runtime/role.ts'
import { Mapping } from '../../schemas/dataset/mapping.ts'
import type { Inspection } from '../../schemas/records.ts'
import { ifReadable } from '../../schemas/unreadable.ts'
import type { Backend } from './route.ts'

async function reportAt(
  { broker, topics, decoder }: RoleContext,
  { partition, offset }: { partition: number; offset: number },
  mapping: Mapping,
): Promise<Inspection> {
  const topic = topics.inspections
  // A reader would wait for an offset that is yet to be written.
  const range = (await broker.ranges(topic)).at(partition)
  const held = range && offset >= range.start && offset < range.end
  const record = held ? await readRecord(broker, { topic, partition, offset }) : undefined
  if (record) await decoder.prepare([record], mapping)
  const report =
    record && ifReadable(() => decoder.inspection(record.value, mapping, { ...record, partition }))
  if (report) return report
  const place = `offset ${offset} of ${topic} partition ${partition}`
  throw new StreamscoreError('not-found', `There is no report at ${place}. Retention may have removed it.`)
}

export async function activeModel({ view, store, loaded }: Backend): Promise<Versioned> {
  if (!view.active.current) await loaded()
  if (view.active.current) return view.active.current
  throw new StreamscoreError('no-model', `There is no model yet. ${store.trainer?.status ?? ''}`.trim())
}

/** The version that made a prediction explains it best: later ones have been fitted on that very report. */
async function modelOrActive(backend: Backend, version: number | undefined): Promise<Versioned> {
  const { store, fromBroker } = backend
  const active = await activeModel(backend)
  if (version === undefined || version === active.info.version) return active
  try {
    return { info: versionOf(store.catalog, version), model: await fromBroker(store.load(version)) }
  } catch (error) {
    if (hasCode(error, 'not-found')) return active
    throw error
  }
}

export async function reportWithModel(
  backend: Backend,
  place: { partition: number; offset: number },
  version: number | undefined,
): Promise<{ report: Inspection; versioned: Versioned }> {
  const versioned = await modelOrActive(backend, version)
  const report = await backend.fromBroker(reportAt(backend.context, place, Mapping.of(versioned.model)))
  return { report, versioned }
}
