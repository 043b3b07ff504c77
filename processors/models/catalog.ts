import { StreamscoreError } from '../../base/errors.ts'

/** The version of the JSON records in the models topic. */
export const CATALOG_FORMAT = 1
export const MOST_KEPT = 100
/** With MOST_KEPT versions, this keeps the catalog well inside one message. */
const REJECTIONS_KEPT = 10

export interface Decision {
  outcome: 'promoted' | 'rejected' | 'published'
  /** Milliseconds since 1970. */
  at: number
  reason: string
  /** Log losses on labels that neither model was fitted on. */
  holdout?: {
    rows: number
    activeVersion: number
    activeLoss: number
    challengerLoss: number
    margin: number
  }
  /** Log losses on the guard file. */
  guard?: { rows: number; loss: number; bestLoss: number; margin: number }
}

export interface VersionInfo {
  version: number
  preset: string
  classes: readonly string[]
  /** The labelled records in its window, or in the files it was fitted on. */
  examples: number
  /** Of its window, to tell later whether that has changed. Absent for a model that was published by hand. */
  windowDigest?: number
  /** The other results that mean each class. */
  aliases?: string[][]
  decision: Decision
  /** How many challengers were rejected against it, and the latest of those decisions. */
  rejected: number
  rejections: Decision[]
  bytes: number
  sha256: string
  parts: number
  /** Its parts lie at or after this offset of the models topic. */
  fromOffset: number
}

/** The whole state of the models topic. Every change writes it anew, as the last record of a transaction. */
export interface Catalog {
  format: typeof CATALOG_FORMAT
  /** Oldest first. */
  versions: VersionInfo[]
  active: number | null
  /** The active version was chosen by a person, and the trainer leaves it alone. */
  held: boolean
  lastVersion: number
  /** The best log loss that any promoted model has had on the guard file with this digest. */
  guard: { digest: string; bestLoss: number } | null
  /** Names the latest changes, so that a writer who never heard back can tell whether its own took effect. */
  changes: string[]
}

export const EMPTY_CATALOG: Catalog = {
  format: CATALOG_FORMAT,
  versions: [],
  active: null,
  held: false,
  lastVersion: 0,
  guard: null,
  changes: [],
}

export function versionOf(catalog: Catalog, version: number): VersionInfo {
  const found = catalog.versions.find((info) => info.version === version)
  if (found) return found
  const kept = catalog.versions.map((info) => info.version).join(', ')
  const reason = version >= 1 && version <= catalog.lastVersion ? 'has been pruned' : 'does not exist'
  throw new StreamscoreError(
    'not-found',
    `Model version ${version} ${reason}. Versions kept: ${kept || 'none'}.`,
  )
}

/** The classes that the stream has had. Each keeps its number, so they are those of the version that has the most. */
export function streamClasses({ versions }: Catalog): readonly string[] {
  // Of two that have as many, the trainer's has the names that the labels use.
  const rank = ({ classes, decision }: VersionInfo): number =>
    2 * classes.length + Number(decision.outcome === 'promoted')
  return versions.toSorted((a, b) => rank(a) - rank(b)).at(-1)?.classes ?? []
}

/** Makes `added` the active version, and prunes the oldest beyond `keep`. The one it replaces stays, to roll back to. */
export function withVersion(catalog: Catalog, added: VersionInfo, keep: number): Catalog {
  const versions = [...catalog.versions, added]
  const prunable = catalog.versions.filter(({ version }) => version !== catalog.active)
  const pruned = prunable.slice(0, Math.max(0, versions.length - keep))
  return {
    ...catalog,
    versions: versions.filter((info) => !pruned.includes(info)),
    active: added.version,
    lastVersion: added.version,
  }
}

export function withRejection(catalog: Catalog, decision: Decision): Catalog {
  const versions = catalog.versions.map((info) =>
    info.version === catalog.active
      ? {
          ...info,
          rejected: info.rejected + 1,
          rejections: [...info.rejections, decision].slice(-REJECTIONS_KEPT),
        }
      : info,
  )
  return { ...catalog, versions }
}

/** A version as `models list` and the HTTP API show it. */
export type ListedVersion = Omit<VersionInfo, 'parts' | 'fromOffset' | 'windowDigest' | 'aliases'> & {
  active: boolean
  held: boolean
}

export function listed(catalog: Catalog, info: VersionInfo): ListedVersion {
  const { version, preset, classes, examples, decision, rejected, rejections, bytes, sha256 } = info
  const active = version === catalog.active
  const held = active && catalog.held
  return { version, active, held, preset, classes, examples, decision, rejected, rejections, bytes, sha256 }
}

/** What the trainer last said of itself: where to restart, and what it is waiting for. */
export interface TrainerState {
  format: typeof CATALOG_FORMAT
  at: number
  status: string
  classes: readonly string[]
  labelled: number
  minExamples: number
  /** A trainer with other settings needs other records, and starts from the beginning. */
  settings: string
  /** The records of its window. It has a version of its own. */
  checkpoint?: unknown
}
