/** Control characters, and the marks that reorder a line or break it. */
const UNSAFE = /[\p{Cc}\u2028\u2029\u202a-\u202e\u2066-\u2069]/gu

function escaped(character: string): string {
  return `\\u${character.charCodeAt(0).toString(16).padStart(4, '0')}`
}

/** Text that cannot drive a terminal. Line feeds stay. */
export function printable(text: string): string {
  return text.replace(UNSAFE, (character) => (character === '\n' ? character : escaped(character)))
}

/** Printable text on one line, cut to `width` characters. */
export function oneLine(text: string, width: number = Number.POSITIVE_INFINITY): string {
  const line = printable(text.replace(/[\t\r\n]+/g, ' '))
  return line.length <= width ? line : `${line.slice(0, width - 1).toWellFormed()}…`
}

/** JSON that parses to `value` and cannot drive a terminal: JSON.stringify alone lets C1 controls through. */
export function printableJson(value: unknown): string {
  return JSON.stringify(value).replace(UNSAFE, escaped)
}

/** A whole number with thousands separators. */
export function count(value: number): string {
  return String(Math.round(value)).replace(/\B(?=(\d{3})+$)/g, ',')
}

/** "1 row", "2,000 rows". */
export function counted(value: number, noun: string): string {
  return `${count(value)} ${noun}${value === 1 ? '' : 's'}`
}
