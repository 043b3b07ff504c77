import { stringify } from 'csv-stringify/sync'
import { inspection } from '../../schemas/records.ts'
import { scratchFile } from './scratch.ts'

export const SHORT_FORM = ['--text', 'body', '--label', 'category']
const FILLER = ['hello', 'please', 'my', 'again', 'today', 'help', 'thanks']

export function categories(count) {
  return Array.from({ length: count }, (_, i) => `topic_${String(i).padStart(3, '0')}_of_the_desk`)
}

/** A word that one category alone has. */
function wordOf(category) {
  const hash = [...category.toLowerCase()].reduce(
    (sum, letter) => (Math.imul(sum, 1_000_003) + letter.charCodeAt(0)) >>> 0,
    7,
  )
  return Math.imul(hash, 0x9e3779b1).toString(36).replace('-', '')
}

/** Synthetic tickets with ids from `first` on, which take the categories in turn. */
export function tickets(first, count, names) {
  return Array.from({ length: count }, (_, i) => {
    const id = first + i
    const category = names[i % names.length]
    const date = new Date(Date.UTC(2024, 0, 1 + Math.floor(id / 20))).toISOString().slice(0, 10)
    return {
      id: `t${id}`,
      date,
      body: `${FILLER[id % 7]} ${wordOf(category)} ${FILLER[(id >> 3) % 7]}`,
      category,
    }
  })
}

export function ticketsFile(rows) {
  return scratchFile('tickets.csv', stringify(rows, { header: true }))
}

export function asReports(rows) {
  return rows.map(({ id, date, body, category }) =>
    inspection({ id, date, violations: body, results: category }),
  )
}
