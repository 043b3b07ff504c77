import { stringify } from 'csv-stringify/sync'

/** One line of RFC 4180 CSV. Text that a spreadsheet would run as a formula gets a leading apostrophe. */
export function csvLine(cells: readonly (string | number | boolean | null | undefined)[]): string {
  const inert = cells.map((cell) =>
    typeof cell === 'string' && /^(\s*[=+\-@＝＋－＠]|[\t\r])/.test(cell) ? `'${cell}` : cell,
  )
  // Semicolons and tabs are quoted too: some locales split on them, which would start a new cell.
  return stringify([inert], { quoted_match: /[;\t\r\n]/, cast: { boolean: String } })
}
