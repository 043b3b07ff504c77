import { expect, test } from 'vitest'
import { cli, ok } from '../support/cli.ts'
import { TICKETS_YAML } from '../support/own-topics.ts'
import { scratchFile } from '../support/scratch.ts'

test('config says where each option came from, and gives the data set', async () => {
  const file = scratchFile(
    'set.yaml',
    `prefix: desk\nformat: json\ntopic: {inspections: a.b, dead-letters: a.c}\n${TICKETS_YAML}`,
  )
  const env = { STREAMSCORE_FORMAT: 'avro', STREAMSCORE_PORT: 'tcp://10.0.0.7:8787' }
  expect(
    JSON.parse(await ok(['config', '--config', file, '--partitions', '3', '--json'], { env })),
  ).toMatchObject({
    options: {
      partitions: { value: '3', source: 'flag' },
      format: { value: 'avro', source: 'environment' },
      prefix: { value: 'desk', source: 'file' },
      topic: { value: 'inspections=a.b,dead-letters=a.c', source: 'file' },
      port: { value: '8787', source: 'default' },
    },
    dataset: { id: 'ticket_id', text: '{subject} {body.text}' },
  })
})

test.each([[[]], [['--json']]])('config %j shows no secret', async (flags) => {
  const env = { STREAMSCORE_SASL_PASSWORD: 'hunter2', STREAMSCORE_TOKEN: 'hunter2', STREAMSCORE_BROKER: 'x' }
  const addresses = [
    '--registry',
    'https://me:hunter2@localhost',
    '--portal',
    'https://localhost/a?$$app_token=hunter2',
  ]
  const { stdout, stderr } = await cli(['config', ...addresses, ...flags], { env })
  expect(stdout).toMatch(/sasl-password.*\*{8}/s)
  expect(stdout).not.toContain('hunter2')
  expect(stderr).toContain('STREAMSCORE_BROKER is not a setting. Did you mean "STREAMSCORE_BROKERS"?')
})

test.each([
  ['refit-intervall: 5s', 'refit-interval'],
  ['datset: {text: a}', 'dataset'],
  ['dataset: {txt: a}', 'text'],
])('the key in "%s" is refused with the nearest known one', async (yaml, nearest) => {
  const { code, stderr } = await cli(['config', '--config', scratchFile('set.yaml', yaml)])
  expect([code, stderr]).toEqual([1, expect.stringContaining(`Did you mean "${nearest}"?`)])
})

test.each([
  [['reports=a'], 'expected KIND=NAME'],
  [['inspections=a', 'predictions=a'], 'a cannot hold two kinds of record'],
  [['inspections=a', 'inspections=b'], 'more than one topic for inspections'],
])('--topic %j is refused', async (names, reason) => {
  const { code, stderr } = await cli(['score', ...names.flatMap((name) => ['--topic', name])])
  expect([code, stderr]).toEqual([2, expect.stringContaining(reason)])
})
