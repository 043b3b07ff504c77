import { randomUUID } from 'node:crypto'
import { StreamscoreError } from '../../base/errors.ts'
import { retrying, sleep } from '../../base/waiting.ts'
import type { NewRecord } from '../../broker/broker.ts'
import type { Model } from '../../ml/model/model.ts'
import { encodeModel } from '../../ml/model/model-format.ts'
import {
  type Catalog,
  type Decision,
  MOST_KEPT,
  type VersionInfo,
  versionOf,
  withVersion,
} from './catalog.ts'
import { checkClasses, classesOf } from './class-order.ts'
import { CATALOG_KEY, type ModelStore, partKey, sha256 } from './model-store.ts'
import { toStored } from './stored-catalog.ts'

const PART_BYTES = 512 << 10
const PATIENCE_MS = 60_000
const CHANGES_KEPT = 32

export interface Change {
  catalog: Catalog
  /** The bytes of the version that the catalog adds. */
  model?: Uint8Array
}

/**
 * Changes the models topic, whole or not at all, and gives the new catalog.
 *
 * All writers share one transactional id. Taking it over fences the others and settles their last transaction,
 * so the catalog read next is the latest, and stays so until our commit succeeds or is itself fenced.
 */
export async function changeModels(
  store: ModelStore,
  decide: (catalog: Catalog) => Change,
): Promise<Catalog> {
  const name = randomUUID()
  let proposed: Catalog | undefined
  return retrying(PATIENCE_MS, async () => {
    const transactor = await store.broker.transactor(`${store.topic}-publisher`)
    const before = (await store.refresh()).catalog
    if (proposed && before.changes.includes(name)) return proposed

    const { catalog, model } = decide(before)
    if (model) store.remember(model)
    proposed = { ...catalog, changes: [...before.changes, name].slice(-CHANGES_KEPT) }
    await transactor.commit([
      { topic: store.topic, partition: 0, records: recordsOf(before, proposed, model) },
    ])
    // Kafka shows a transaction a moment after it confirms it.
    for (let looks = 0; looks < 200 && (await store.refresh()).catalog === before; looks++) await sleep(10)
    return proposed
  })
}

function recordsOf(before: Catalog, after: Catalog, model: Uint8Array | undefined): NewRecord[] {
  const records: NewRecord[] = []
  const put = (key: string, value: Buffer | null): number => records.push({ key: Buffer.from(key), value })
  for (let part = 0; model && part * PART_BYTES < model.length; part++) {
    put(
      partKey(after.lastVersion, part),
      Buffer.from(model.buffer, model.byteOffset, model.length).subarray(
        part * PART_BYTES,
        (part + 1) * PART_BYTES,
      ),
    )
  }
  for (const { version, parts } of before.versions) {
    if (after.versions.some((kept) => kept.version === version)) continue
    for (let part = 0; part < parts; part++) put(partKey(version, part), null)
  }
  put(CATALOG_KEY, Buffer.from(JSON.stringify(toStored(after))))
  return records
}

export type Candidate = Pick<
  VersionInfo,
  'preset' | 'classes' | 'aliases' | 'examples' | 'windowDigest' | 'decision'
> & {
  model: Uint8Array
}

/** The change that makes `candidate` the next version, and active. */
export function addition(
  store: ModelStore,
  catalog: Catalog,
  { model, ...about }: Candidate,
  keep: number,
): Change {
  const info: VersionInfo = {
    version: catalog.lastVersion + 1,
    ...about,
    rejected: 0,
    rejections: [],
    bytes: model.length,
    sha256: sha256(model),
    parts: Math.ceil(model.length / PART_BYTES),
    fromOffset: store.offset,
  }
  return { catalog: withVersion(catalog, info, keep), model }
}

/** Publishes a user's model, and holds it until `resume`. Pruning is left to the trainer. */
export function publishModel(store: ModelStore, model: Model): Promise<Catalog> {
  if (!model.finite) {
    throw new StreamscoreError(
      'bad-model',
      'The model is not finite: it was fitted on one class, or its fit failed.',
    )
  }
  const decision: Decision = { outcome: 'published', at: Date.now(), reason: 'Published by hand.' }
  const about = { preset: model.preset, ...classesOf(model.dataset), examples: model.examples, decision }
  const candidate = { ...about, model: encodeModel(model) }
  return changeModels(store, (catalog) => {
    // A trainer that is still waiting for its first model has already said what the classes are.
    checkClasses([...catalog.versions, ...(store.trainer ? [store.trainer] : [])], about, 'user')
    return addition(store, { ...catalog, held: true }, candidate, MOST_KEPT)
  })
}

/** Makes an earlier version active, and holds it until `resume`. */
export function rollBack(store: ModelStore, version: number): Promise<Catalog> {
  return changeModels(store, (catalog) => ({
    catalog: { ...catalog, active: versionOf(catalog, version).version, held: true },
  }))
}

/** Lets the trainer challenge the active version again. */
export function resume(store: ModelStore): Promise<Catalog> {
  return changeModels(store, (catalog) => ({ catalog: { ...catalog, held: false } }))
}
