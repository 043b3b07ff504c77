import { existsSync } from 'node:fs'
import { createRequire } from 'node:module'
import { Command as Parser } from 'commander'
import type { Command, Context } from './options/command.ts'
import type { Config } from './options/config.ts'
import { flagOf, resolveOptions, type Sources, variableOf } from './options/settings.ts'

/** Every command, in the order of `--help`. `models list` is the export `command` of commands/models-list.ts. */
export const COMMAND_NAMES: readonly string[] = [
  ...['run', 'produce', 'score', 'train', 'serve', 'tail', 'config'],
  ...['list', 'show', 'publish', 'download', 'rollback', 'resume'].map((name) => `models ${name}`),
  'dead-letters replay',
  ...['describe', 'fit', 'predict', 'evaluate', 'explain', 'audit', 'backtest', 'sql', 'sample'],
  ...['spark import', 'spark export'],
]

const GROUPS: Record<string, [summary: string, example: string]> = {
  models: ['Look at and change the models in the live stream', 'models list'],
  'dead-letters': ['Deal with records that could not be read', 'dead-letters replay'],
  spark: ["Exchange models with Spark's MLlib", 'spark import saved-by-spark --out model.ssm'],
}

export interface Invocation {
  command: Command
  args: string[]
  options: Record<string, unknown>
  context: Context
}

export async function loadCommands(names: readonly string[] = COMMAND_NAMES): Promise<Map<string, Command>> {
  const modules = await Promise.all(names.map((name) => import(`./commands/${name.replace(' ', '-')}.js`)))
  return new Map(names.map((name, i) => [name, modules[i].command]))
}

async function optionKeys(): Promise<ReadonlySet<string>> {
  return new Set([...(await loadCommands()).values()].flatMap((command) => Object.keys(command.options)))
}

async function loadConfig(path: string): Promise<Config> {
  return (await import('./options/config.ts')).readConfig(path, await optionKeys())
}

function withExamples(parser: Parser, examples: string[]): Parser {
  return parser.addHelpText(
    'after',
    `\nExamples:\n${examples.map((line) => `  streamscore ${line}`).join('\n')}`,
  )
}

function declare(root: Parser, name: string, command: Command): Parser {
  const [first, second] = name.split(' ')
  let parent = root
  if (second !== undefined) {
    const [summary, example] = GROUPS[first]
    parent =
      root.commands.find((group) => group.name() === first) ??
      withExamples(root.command(first).description(summary), [example])
  }
  const parser = withExamples(parent.command(second ?? first).description(command.summary), command.examples)
  for (const [argument, help] of Object.entries(command.arguments ?? {})) parser.argument(argument, help)
  for (const [key, { kind, placeholder, help, fallback }] of Object.entries(command.options)) {
    const value = kind === 'subset' ? placeholder : `<${placeholder}>`
    const flag = kind === 'switch' ? flagOf(key) : `${flagOf(key)} ${value}`
    if (kind === 'list') parser.option(flag, help, (next: string, all: string[] = []) => [...all, next])
    else parser.option(flag, fallback === undefined ? help : `${help} (default: ${fallback})`)
  }
  return parser.option('--config <FILE>', 'read options, the data set and the stages from a YAML file')
}

/** Commander would give any next word to a flag whose value is optional, even the name of a file. */
function withBareFlagsSettled(argv: readonly string[], commands: Iterable<Command>): string[] {
  const flags = [...commands].flatMap(({ options }) =>
    Object.keys(options).flatMap((key) => (options[key].kind === 'subset' ? flagOf(key) : [])),
  )
  const isNames = (word = ''): boolean => /^\w[\w, ]*$/.test(word) && !existsSync(word)
  return argv.map((word, i) => (flags.includes(word) && !isNames(argv[i + 1]) ? `${word}=true` : word))
}

/** Parses a command line without running it. Help, the version and wrong usage throw a CommanderError. */
export async function parseCommandLine(argv: string[], env: NodeJS.ProcessEnv): Promise<Invocation> {
  const { version, description } = createRequire(import.meta.url)('streamscore/package.json')
  const root = new Parser('streamscore').description(description).version(version).exitOverride()
  root.showHelpAfterError('Add --help for usage.')
  withExamples(root, ['run', 'run reports.csv --brokers localhost:9092', 'fit --help'])

  // Loading only the command that was named keeps start-up short.
  const named = COMMAND_NAMES.filter((name) => name.split(' ')[0] === argv[0])
  let chosen: { command: Command; parser: Parser } | undefined
  const commands = await loadCommands(named.length > 0 ? named : COMMAND_NAMES)
  for (const [name, command] of commands) {
    const parser: Parser = declare(root, name, command).action(() => {
      chosen = { command, parser }
    })
  }
  root.parse(withBareFlagsSettled(argv, commands.values()), { from: 'user' })
  const { command, parser } = chosen ?? root.help({ error: true })

  const flags: Sources['flags'] = parser.opts()
  const configPath = flags.config ?? env[variableOf('config')]
  const config = configPath ? await loadConfig(String(configPath)) : undefined
  const { values, settings } = resolveOptions(command.options, { flags, env, config })
  const given = (key: string): boolean => (settings.get(key)?.source ?? 'default') !== 'default'
  return { command, args: parser.args, options: values, context: { config, given, settings, optionKeys } }
}
