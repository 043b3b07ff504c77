// A support desk that has its tickets on Kafka already, as nested JSON under its own names.
import { standardTopics, topicsOf } from '../../broker/topics.ts'
import { scratchFile } from './scratch.ts'
import { tickets } from './tickets.ts'

export const TICKETS_YAML = `dataset:
  id: ticket_id
  date: created_at
  text: "{subject} {body.text}"
  fields: [customer.tier]
  classes: [billing, outage, shipping]
  label: { column: category }
`

export const ticketsConfig = () => scratchFile('tickets.yaml', TICKETS_YAML)

export function nestedTickets(first, count) {
  return tickets(first, count, ['billing', 'outage', 'shipping']).map(({ date, body, category }, i) => ({
    ticket_id: first + i,
    created_at: `${date}T09:30:00Z`,
    subject: body.split(' ')[0],
    body: { text: body, language: 'en' },
    customer: { tier: i % 4 === 0 ? 'gold' : 'basic' },
    category,
  }))
}

export const withoutCategory = (rows) => rows.map(({ category: _, ...ticket }) => ticket)
export const labelsOf = (rows) => rows.map(({ ticket_id, category }) => ({ ticket_id, category }))
export const jsonLinesFile = (rows) =>
  scratchFile('tickets.jsonl', rows.map((row) => JSON.stringify(row)).join('\n'))

export function asJson(rows, keyOf = () => null) {
  return rows.map((row) => ({
    key: keyOf(row) && Buffer.from(keyOf(row)),
    value: Buffer.from(JSON.stringify(row)),
  }))
}

/** Creates the desk's topics beside `log`'s, and gives their names and the flags for them. */
export async function deskTopics(log, { partitions = 5, scored = 2 } = {}) {
  const [input, labels, output] = ['tickets', 'labels', 'scored'].map((name) => `desk-${log.prefix}.${name}`)
  await log.broker.ensureTopics([
    { name: input, partitions },
    { name: labels, partitions: 2 },
    { name: output, partitions: scored },
    ...standardTopics(topicsOf(log.prefix), 3).filter(({ name }) => !/inspections|predictions/.test(name)),
  ])
  const flags = [`inspections=${input}`, `outcomes=${labels}`, `predictions=${output}`].flatMap((each) => [
    '--topic',
    each,
  ])
  const predictions = async (topic = output) =>
    (await log.records(topic)).map(({ key, value, partition }) => ({
      ...JSON.parse(value),
      key: String(key),
      at: partition,
    }))
  return { input, labels, output, flags, predictions }
}
