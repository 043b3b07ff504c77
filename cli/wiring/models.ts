// What the `models` commands share.

import { StreamscoreError } from '../../base/errors.ts'
import { retrying } from '../../base/waiting.ts'
import { PATIENCE_MS } from '../../broker/read.ts'
import { type Catalog, listed, versionOf } from '../../processors/models/catalog.ts'
import { ModelStore } from '../../processors/models/model-store.ts'
import { jsonOption } from '../options/option.ts'
import { print, printJson } from '../output/print.ts'
import { type ConnectionOptions, connectionOptions, withBroker } from './connect.ts'

export const modelsOptions = { ...jsonOption, ...connectionOptions }
export const versionArgument = { '<version>': 'a number from "models list"' }

export function parseVersion(text: string): number {
  if (/^v?\d+$/.test(text)) return Number(text.replace('v', ''))
  throw new StreamscoreError('usage', `"${text}" is not a version number.`)
}

export function withStore(
  options: ConnectionOptions,
  use: (store: ModelStore) => Promise<void>,
): Promise<void> {
  return withBroker(options, async ({ broker, topics }) =>
    use(await retrying(PATIENCE_MS, () => new ModelStore(broker, topics.models).refresh())),
  )
}

export function timeOf(ms: number): string {
  return `${new Date(ms).toISOString().slice(0, 19)}Z`
}

/** Says which version is active after a change. */
export function printActive(catalog: Catalog, json: boolean): Promise<void> {
  if (json)
    return printJson(catalog.active === null ? null : listed(catalog, versionOf(catalog, catalog.active)))
  if (catalog.active === null) return print('There is no model yet.')
  const then = catalog.held ? 'held until "models resume"' : 'the trainer may replace it'
  return print(`Version ${catalog.active} is active, and ${then}.`)
}
