import type { Endpoint } from './endpoint.ts'

/** A row's place in the order that we page by. Only the portal can compare two `:id`s. */
export interface RowKey {
  updatedAt: string
  id: string
}

/** The rows after a key, or from a moment on, or all. */
export type Start = { after: RowKey } | { from: string } | undefined

/** The clauses of a request for rows, in SoQL. None uses an offset, which is slow when deep and slips when rows change. */
export interface Query {
  where: string | undefined
  order: string
}

/** Socrata's parser takes a star only at the start of the list. */
const SELECT = '*, :id, :updated_at'

function literal(text: string): string {
  return `'${text.replaceAll("'", "''")}'`
}

/** The rows that have changed since `start`, oldest first. */
export function changedRows(start: Start): Query {
  const order = ':updated_at, :id'
  if (!start) return { where: undefined, order }
  if ('from' in start) return { where: `:updated_at >= ${literal(start.from)}`, order }
  const moment = literal(start.after.updatedAt)
  return {
    where: `:updated_at > ${moment} OR (:updated_at = ${moment} AND :id > ${literal(start.after.id)})`,
    order,
  }
}

/** The condition that some columns have these cells. SoQL turns a quoted number or date into the column's type. */
export function conditionOf(cells: readonly (readonly [column: string, cell: string | undefined])[]): string {
  const terms = cells.map(([column, cell]) => {
    const name = /^[a-z_]\w*$/i.test(column) ? column : `\`${column}\``
    return cell === undefined ? `${name} IS NULL` : `${name} = ${literal(cell)}`
  })
  return terms.length > 1 ? `(${terms.join(' AND ')})` : terms[0]
}

/** The rows that meet any of the conditions, in the order in which the publisher added them. */
export function matchingRows(conditions: readonly string[], afterId: string | undefined): Query {
  const any = conditions.join(' OR ')
  return { where: afterId === undefined ? any : `(${any}) AND :id > ${literal(afterId)}`, order: ':id' }
}

/** The request for one page. */
export function pageRequest(
  { url, version, filter, token }: Endpoint,
  query: Query,
  pageSize: number,
): { url: string; init: RequestInit } {
  // `--` starts a comment, which would take the rest of the line, and so our own clauses, with it.
  const own = filter?.includes('--') ? `${filter}\n` : filter
  const where = own && query.where ? `(${own}) AND (${query.where})` : (own ?? query.where)
  const headers = { accept: 'application/json', ...(token && { 'x-app-token': token }) }
  if (version === 2) {
    const parameters = {
      $select: SELECT,
      ...(where && { $where: where }),
      $order: query.order,
      $limit: pageSize,
    }
    const search = Object.entries(parameters).map(([name, value]) => `${name}=${encodeURIComponent(value)}`)
    return { url: `${url}?${search.join('&')}`, init: { headers } }
  }
  const body = JSON.stringify({
    query: `SELECT ${SELECT}${where ? ` WHERE ${where}` : ''} ORDER BY ${query.order}`,
    page: { pageNumber: 1, pageSize },
    includeSynthetic: false,
  })
  return { url, init: { method: 'POST', headers: { ...headers, 'content-type': 'application/json' }, body } }
}
