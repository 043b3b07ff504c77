import { count, oneLine } from './terminal.ts'

export const LONGEST_LIST = 8

/** The items as a phrase, which names only the first few of many. */
export function listOf(items: readonly string[], conjunction: 'and' | 'or' = 'and'): string {
  const named = items
    .slice(0, items.length > LONGEST_LIST ? LONGEST_LIST - 1 : undefined)
    .map((item) => oneLine(item, 60))
  const all = named.length < items.length ? [...named, `${count(items.length - named.length)} more`] : named
  return all.length < 2 ? all.join('') : `${all.slice(0, -1).join(', ')} ${conjunction} ${all.at(-1)}`
}
