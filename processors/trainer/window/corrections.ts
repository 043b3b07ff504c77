import type { Label } from '../../../schemas/dataset/class-table.ts'
import type { Dataset } from '../../../schemas/dataset/dataset.ts'
import { labelKey } from '../../../schemas/dataset/labels.ts'

interface Correction {
  from: Label
  to: Label
  timestamp: number
}

/** By the report's id. */
export type Corrections = ReadonlyMap<string, Correction>

export function correctionsOf(
  decisions: readonly { id: string; at: number; source: string | null; results: string | null }[],
  dataset: Dataset,
): Corrections {
  const corrections = new Map<string, Correction>()
  for (const { id, at, source, results } of decisions) {
    const [from, to] = [dataset.readLabel(source), dataset.readLabel(results)]
    if (from !== null && to !== null) corrections.set(id, { from, to, timestamp: at })
  }
  return corrections
}

/** A correction holds for as long as the source gives the class that was corrected, however often it says it. */
export function corrected(recorded: Label | null, correction: Correction | undefined): Label | null {
  if (recorded === null || !correction) return recorded
  return labelKey(String(recorded)) === labelKey(String(correction.from)) ? correction.to : recorded
}
