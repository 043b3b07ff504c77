import { expect, test } from 'vitest'
import { COMMAND_NAMES, loadCommands, parseCommandLine } from '../../dist/cli/program.js'
import { cli, ok } from '../support/cli.ts'
import { scratchFile } from '../support/scratch.ts'

const optionsOf = async (args, env = {}) => (await parseCommandLine(args, env)).options

test('a flag beats a variable, which beats the file, which beats the default', async () => {
  const config = [
    '--config',
    scratchFile('c.yaml', 'window: 30\nrefit-interval: 2m\nminExamples: 5\nbrokers: [a:1, b:2]\n'),
  ]
  const env = { STREAMSCORE_WINDOW: '20', STREAMSCORE_REFIT_INTERVAL: '1s' }
  expect(await optionsOf(['train', '--window', '10', ...config], env)).toMatchObject({
    window: 10,
    refitInterval: 1000,
    minExamples: 5,
    minHoldout: 50,
    brokers: [
      { host: 'a', port: 1 },
      { host: 'b', port: 2 },
    ],
  })
})

test.each([
  ['CR line ends', Buffer.from('# mine\rwindow: 30\r')],
  ['CRLF and a byte-order mark', Buffer.from('\ufeffwindow: 30\r\n')],
  ['UTF-16', Buffer.from('\ufeffwindow: 30\n', 'utf16le')],
])('a configuration file may have %s', async (_, bytes) => {
  expect((await optionsOf(['train', '--config', scratchFile('c.yaml', bytes)])).window).toBe(30)
})

test.each([
  [['train', '--window', 'lots'], {}, 2, '--window: expected a whole number of 2 or more, not "lots".'],
  [['train'], { STREAMSCORE_REFIT_INTERVAL: '5' }, 2, 'STREAMSCORE_REFIT_INTERVAL: expected a duration'],
  [['score', '--registry', 'ftp://me:secret@host'], {}, 2, 'not "ftp://host"'],
  [['score', '--no-such-flag'], {}, 2, 'unknown option'],
  [['tail', 'nothing'], {}, 2, '"nothing" is not one of'],
  [[], {}, 2, 'Usage: streamscore'],
])('%j %j is wrong usage', async (args, env, code, message) => {
  expect(await cli(args, { env })).toMatchObject({
    code,
    stdout: '',
    stderr: expect.stringContaining(message),
  })
})

test('a misspelt setting in the file is refused by name', async () => {
  await expect(optionsOf(['train', '--config', scratchFile('c.yaml', 'windw: 3')])).rejects.toThrow(
    '"windw" is not a setting',
  )
})

test("every command's help has an example, and each example parses", async () => {
  for (const [name, command] of await loadCommands()) {
    expect(command.examples.length, name).toBeGreaterThan(0)
    for (const example of command.examples) {
      const words = example.split(/ [|>] /)[0].match(/"[^"]*"|'[^']*'|\S+/g)
      expect((await parseCommandLine(words, {})).command, example).toBe(command)
    }
  }
  for (const args of [[], ['models'], COMMAND_NAMES[0].split(' ')])
    expect(await ok([...args, '--help'])).toMatch(/Examples:\n {2}streamscore /)
})
