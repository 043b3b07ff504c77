import { oneLine } from './terminal.ts'

export type Cell = string | number | null | undefined

const NUMERIC = /^(-|[-+]?[\d,]*\.?\d+(e[-+]?\d+)?%?)?$/

/** Aligns rows under their headings. Columns of numbers go right, and long cells are cut. */
export function table(
  headings: readonly string[],
  rows: readonly (readonly Cell[])[],
  maxWidth = 60,
): string {
  const [head, ...body] = [headings, ...rows].map((row) =>
    headings.map((_, i) => oneLine(String(row[i] ?? ''), maxWidth)),
  )
  const widths = head.map((heading, i) =>
    body.reduce((most, row) => Math.max(most, row[i].length), heading.length),
  )
  const right = head.map((_, i) => body.length > 0 && body.every((row) => NUMERIC.test(row[i])))
  const line = (row: string[]): string =>
    row
      .map((cell, i) => (right[i] ? cell.padStart(widths[i]) : cell.padEnd(widths[i])))
      .join('  ')
      .trimEnd()
  return [head, widths.map((width) => '─'.repeat(width)), ...body].map(line).join('\n')
}
