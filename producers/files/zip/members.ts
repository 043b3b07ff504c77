import { posix } from 'node:path'
import { StreamscoreError } from '../../../base/errors.ts'
import { oneLine } from '../../../base/text/terminal.ts'
import { isPartition, partsAmong } from '../part-files.ts'
import type { Hints } from '../row.ts'
import { MOST_UNPACKED_BYTES } from '../seekable.ts'
import { type Folder, type Source, storedSource } from '../source.ts'
import type { Archive } from './archive.ts'

/** Deflate goes beyond this only for one byte that is repeated without end. */
const MOST_RATIO = 1000
const ALWAYS_ALLOWED_BYTES = 100 * 2 ** 20

const HIDDEN = /(^|\/)(__MACOSX\/|[._~][^/]*$|thumbs\.db$|desktop\.ini$)/i
const ABOUT =
  /^(.*[\W_])?(read[\W_]?me|licen[cs]e|copying|changelog|citation|notice|datapackage|metadata)(\.\w+)?$|^read[\W_]?me/i
const TABLE = /\.(csv|tsv|tab|psv|(geo|nd)?json|jsonl|xls[xm]?|parquet)(\.gz)?$/i
const PERHAPS_A_TABLE = /^[^.]*$|\.(txt|dat|data|gz|zip)$/i

function listed(paths: readonly string[]): string {
  const shown = paths.slice(0, 20).map((path) => `"${oneLine(path, 100)}"`)
  return shown.join(', ') + (paths.length > shown.length ? ` and ${paths.length - shown.length} more` : '')
}

/** The folder that a part file belongs to, above those that name columns. */
function folderOf(path: string): string {
  const folders = path.split('/').slice(0, -1)
  const partition = folders.findIndex(isPartition)
  return (partition < 0 ? folders : folders.slice(0, partition)).map((folder) => `${folder}/`).join('')
}

/** The tables in an archive: files, and folders of part files, which end in a slash unless they are its root. */
function tablesAmong(paths: readonly string[]): { tables: string[]; others: string[] } {
  const files = paths.filter((path) => !HIDDEN.test(path) && !ABOUT.test(posix.basename(path)))
  const isPart = (path: string): boolean =>
    /^part[-.]\d/.test(posix.basename(path)) || folderOf(path) !== path.replace(/[^/]*$/, '')
  const plain = files.filter((path) => !isPart(path))
  const tables = [...new Set(files.filter(isPart).map(folderOf)), ...plain.filter((path) => TABLE.test(path))]
  const others = plain.filter((path) => !TABLE.test(path) && PERHAPS_A_TABLE.test(posix.basename(path)))
  return tables.length > 0 ? { tables, others } : { tables: others, others: [] }
}

function choose(paths: readonly string[], { file, member, warn }: Hints): string {
  const { tables, others } = tablesAmong(paths)
  const refuse = (what: string): never => {
    throw new StreamscoreError('bad-input', `${file} ${what}.`)
  }
  if (member !== undefined) {
    const all = [...new Set([...tables, ...paths])]
    const exact = all.find((path) => path === member || path === `${member}/`)
    const [found, another] = all.filter((path) => posix.basename(path).toLowerCase() === member.toLowerCase())
    if (exact !== undefined || (found !== undefined && another === undefined)) return exact ?? found
    return refuse(`has no one file "${member}" for --member. It holds ${listed(all)}`)
  }
  if (tables.length > 1) refuse(`holds several tables: ${listed(tables)}. Choose one with --member NAME`)
  if (paths.length === 0) refuse('is an empty zip archive')
  if (tables.length === 0)
    refuse(`holds no table, only ${listed(paths)}. If one is a table, name it with --member NAME`)
  if (others.length > 0) {
    warn(
      'member',
      `${file}: read only "${tables[0]}", and not ${listed(others)}. --member NAME chooses another.`,
    )
  }
  return tables[0]
}

function checkSize(archive: Archive, paths: readonly string[], file: string): void {
  const entries = paths.flatMap((path) => archive.members.get(path) ?? [])
  const unpacked = entries.reduce((sum, entry) => sum + entry.uncompressedSize, 0)
  const packed = entries.reduce((sum, entry) => sum + entry.compressedSize, 0)
  if (unpacked <= Math.min(MOST_UNPACKED_BYTES, Math.max(ALWAYS_ALLOWED_BYTES, MOST_RATIO * packed))) return
  const limit = `${MOST_UNPACKED_BYTES / 2 ** 30} GiB, or ${MOST_RATIO} times its packed size`
  const message = `${file} unpacks to more than the limit for a zip archive, which is ${limit}. Unpack it first.`
  throw new StreamscoreError('too-large', message)
}

/** The one table in a zip archive, or the one that the user has named. */
export function tableIn(archive: Archive, hints: Hints): Source | Folder {
  const { file } = hints
  const paths = [...archive.members.keys()]
  const chosen = choose(paths, hints)
  const sourceOf = (path: string): Source =>
    storedSource(`${file}/${path}`, archive.members.get(path)?.uncompressedSize ?? 0, () =>
      archive.bytes(path),
    )
  if (archive.members.has(chosen)) {
    checkSize(archive, [chosen], file)
    return sourceOf(chosen)
  }
  const name = posix.join(file, chosen)
  const inside = paths.filter((path) => path.startsWith(chosen)).map((path) => path.slice(chosen.length))
  const parts = partsAmong(inside, name).map(({ name: part, columns }) => ({ path: chosen + part, columns }))
  checkSize(
    archive,
    parts.map(({ path }) => path),
    file,
  )
  return { name, parts: parts.map(({ path, columns }) => ({ source: sourceOf(path), columns })) }
}
