/** Within a day that has fewer of the rows than this, a recency of 8 moves the weights by under 7%. */
const CROWDED_SHARE = 0.03

/**
 * How recent each row is, from 0 for the first to 1 for the last. `dates` has a time for each row, or NaN.
 *
 * The order of rows with no date is an accident, and so is that within a day. So the former share one place,
 * and so do the rows of any day that is crowded enough for their order to matter.
 */
export function recencies(rows: number, dates?: Float64Array): Float64Array {
  const last = Math.max(rows - 1, 1)
  const places = Float64Array.from({ length: rows }, (_, row) => row / last)
  if (dates === undefined) return places
  // A Map takes every NaN for one key.
  const days = new Map<number, { rows: number; sum: number }>()
  for (let row = 0; row < rows; row++) {
    const day = days.get(dates[row]) ?? { rows: 0, sum: 0 }
    day.rows++
    day.sum += row
    days.set(dates[row], day)
  }
  return places.map((place, row) => {
    const day = days.get(dates[row]) as { rows: number; sum: number }
    return Number.isNaN(dates[row]) || day.rows > CROWDED_SHARE * rows ? day.sum / day.rows / last : place
  })
}
