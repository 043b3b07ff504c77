// The catalog as it lies in the models topic. It must fit in one message, which the names of a thousand classes for
// each of a hundred versions would not. So format 2 lists them once, and each version says how many of them it has.
import { CATALOG_FORMAT, type Catalog, streamClasses, type VersionInfo } from './catalog.ts'

export const SHARED_CLASSES_FORMAT = 2

interface SharingCatalog extends Omit<Catalog, 'format' | 'versions'> {
  format: typeof SHARED_CLASSES_FORMAT
  classes: readonly string[]
  versions: (Omit<VersionInfo, 'classes'> & { classes: number | readonly string[] })[]
}

export type StoredCatalog = Catalog | SharingCatalog

/** A stream of two classes keeps format 1, which every release reads. */
export function toStored(catalog: Catalog): StoredCatalog {
  const classes = streamClasses(catalog)
  if (classes.length <= 2) return catalog
  const versions = catalog.versions.map((info) => ({
    ...info,
    classes: info.classes.every((name, label) => name === classes[label])
      ? info.classes.length
      : info.classes,
  }))
  return { ...catalog, format: SHARED_CLASSES_FORMAT, classes, versions }
}

export function fromStored(stored: StoredCatalog): Catalog {
  if (stored.format === CATALOG_FORMAT) return stored
  const { classes, ...catalog } = stored
  const versions = stored.versions.map((info) => ({
    ...info,
    classes: typeof info.classes === 'number' ? classes.slice(0, info.classes) : info.classes,
  }))
  return { ...catalog, format: CATALOG_FORMAT, versions }
}
