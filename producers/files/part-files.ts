import { unescape as unescaped } from 'node:querystring'
import { StreamscoreError } from '../../base/errors.ts'

const NO_VALUE = '__HIVE_DEFAULT_PARTITION__'
/** What keeps files that are no longer, or not yet, part of the table beside those that are. */
const UNREADABLE: readonly [RegExp, string][] = [
  [/^_delta_log(\/|$)/, 'a Delta table, which keeps the files of its old versions too. Export it as Parquet'],
  [
    /^_temporary(\/|$)/,
    'still being written, or its job failed: it holds _temporary. Wait for it, or run it again',
  ],
]

export interface PartFile {
  name: string
  columns: [name: string, cell: string][]
}

/** Whether a folder's name is a column's value, as in `year=2024`. */
export function isPartition(name: string): boolean {
  return /^[^._=][^=]*=/.test(name)
}

/**
 * The files of a table, in order, among the paths inside its folder. Spark and Dask call them `part-*`. Other
 * writers of Parquet name them as they like.
 */
export function partsAmong(paths: readonly string[], folder: string): PartFile[] {
  const unreadable = UNREADABLE.find(([pattern]) => paths.some((path) => pattern.test(path)))
  if (unreadable) throw new StreamscoreError('unsupported', `${folder} is ${unreadable[1]}.`)
  return paths
    .filter((path) => /(^|\/)(part[-.][^/]*|[^._/][^/]*\.parquet)$/.test(path) && !path.endsWith('.crc'))
    .filter((path) => path.split('/').slice(0, -1).every(isPartition))
    .sort(new Intl.Collator('en', { numeric: true }).compare)
    .map((name) => {
      const partitions = name.split('/').slice(0, -1)
      const columns = partitions.map((partition): [string, string] => {
        const at = partition.indexOf('=')
        const cell = unescaped(partition.slice(at + 1))
        return [unescaped(partition.slice(0, at)), cell === NO_VALUE ? '' : cell]
      })
      return { name, columns }
    })
}
