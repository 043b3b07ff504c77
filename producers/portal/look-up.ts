import { StreamscoreError } from '../../base/errors.ts'
import type { RowsById } from './changes.ts'
import type { PortalClient } from './client.ts'
import { matchingRows } from './query.ts'
import { type PortalRow, type Reading, rowsOf } from './rows.ts'

/** Web servers commonly refuse an address of over 8 KiB, and the user's own filter needs room too. */
const MOST_CONDITION_CHARACTERS = 4000
const MOST_ROWS = 200_000

function* inRequests(conditions: Iterable<string>): Generator<string[]> {
  let some: string[] = []
  let characters = 0
  for (const condition of conditions) {
    const length = encodeURIComponent(`${condition} OR `).length
    if (some.length > 0 && characters + length > MOST_CONDITION_CHARACTERS) {
      yield some
      some = []
      characters = 0
    }
    some.push(condition)
    characters += length
  }
  if (some.length > 0) yield some
}

async function fetchMatching(
  client: PortalClient,
  conditions: readonly string[],
  reading: Reading,
  signal: AbortSignal,
): Promise<PortalRow[]> {
  const rows: PortalRow[] = []
  // An empty page is believed only the second time: the portal sends one now and then.
  for (let wasEmpty = false; ; ) {
    const page = await client.page(matchingRows(conditions, rows.at(-1)?.key.id), signal)
    if (!page || (page.rows.length === 0 && wasEmpty)) return rows
    wasEmpty = page.rows.length === 0
    for (const row of rowsOf(page, reading)) rows.push(row)
    if (!wasEmpty && page.rows.length < client.longestPage) return rows
    if (rows.length > MOST_ROWS) {
      const cause = `More than ${MOST_ROWS} rows of the portal share a few ids, such as ${conditions[0]}`
      throw new StreamscoreError('too-large', `${cause}. Name the column of ids with --column id=NAME.`)
    }
  }
}

/** Adds what the portal has just shown of a row, in case the copy that answered the look-up is older. */
function include(row: PortalRow, found: PortalRow[]): void {
  const at = found.findIndex(({ key }) => key.id === row.key.id)
  const isNewer = ({ key }: PortalRow): boolean => key.updatedAt > row.key.updatedAt
  if (at >= 0 && !isNewer(found[at])) found[at] = row
  // Beside newer rows, a missing one has been replaced since.
  else if (at < 0 && !found.some(isNewer)) found.push(row)
}

/** Asks the portal for every row that shares an id with one of `rows`. It is not whole if `signal` has aborted. */
export async function lookUp(
  client: PortalClient,
  rows: readonly PortalRow[],
  reading: Reading,
  signal: AbortSignal,
): Promise<RowsById> {
  const withIds = rows.filter(({ condition }) => condition !== undefined)
  const byId = new Map<string, PortalRow[]>(withIds.map(({ record }) => [record.id, []]))
  for (const conditions of inRequests(new Set(rows.flatMap(({ condition }) => condition ?? [])))) {
    for (const row of await fetchMatching(client, conditions, reading, signal))
      byId.get(row.record.id)?.push(row)
  }
  for (const row of withIds) include(row, byId.get(row.record.id) ?? [])
  return byId
}
