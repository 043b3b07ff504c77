import { hasCode } from '../../base/errors.ts'
import { retrying } from '../../base/waiting.ts'
import { PATIENCE_MS } from '../../broker/read.ts'
import type { Shape } from '../../schemas/dataset/column-plan.ts'
import { Mapping } from '../../schemas/dataset/mapping.ts'
import type { ModelStore } from './model-store.ts'

/** For a command that only looks at the input: the mapping that it was given, or the active model's, or the default. */
export async function streamMapping(
  store: ModelStore | undefined,
  given: Shape | undefined,
): Promise<Mapping> {
  if (given) return Mapping.of(given)
  try {
    const active = store && (await retrying(PATIENCE_MS, () => store.refresh())).catalog.active
    return store && active ? Mapping.of(await store.load(active)) : Mapping.standard
  } catch (error) {
    if (hasCode(error, 'denied')) return Mapping.standard
    throw error
  }
}
