import { columnTitle } from '../../base/text/column-title.ts'

/** Stands for a figure that is not defined. */
const NONE = '–'

export function count(value: number | null): string {
  return value === null ? NONE : Math.round(value).toLocaleString('en-US')
}

export function counted(value: number, noun: string): string {
  return `${count(value)} ${noun}${value === 1 ? '' : 's'}`
}

export function fixed(value: number | null, digits = 3): string {
  return value === null ? NONE : value.toFixed(digits).replace('-', '−')
}

export function percent(share: number | null, digits = 1): string {
  return share === null ? NONE : `${fixed(100 * share, digits)}%`
}

/** Rounding must not make the model sound certain. */
export function probability(share: number): string {
  return share > 0.999 ? '>99.9%' : share < 0.001 ? '<0.1%' : percent(share)
}

export function duration(ms: number | null): string {
  if (ms === null) return NONE
  if (ms < 1000) return ms < 1 ? '<1 ms' : `${count(ms)} ms`
  if (ms < 120_000) return `${fixed(ms / 1000, 1)} s`
  return ms < 7_200_000 ? `${count(ms / 60_000)} min` : `${count(ms / 3_600_000)} h`
}

export function clock(ms: number): string {
  return new Date(ms).toLocaleTimeString('en-GB')
}

/** With the date, unless that is today. */
export function moment(ms: number): string {
  const time = new Date(ms)
  if (time.toDateString() === new Date().toDateString()) return clock(ms)
  return `${time.toLocaleDateString('en-GB', { dateStyle: 'medium' })}, ${clock(ms)}`
}

export function columnName(column: string): string {
  return column === 'violations' ? 'Report text' : columnTitle(column)
}
