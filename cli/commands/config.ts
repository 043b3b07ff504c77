import { didYouMean } from '../../base/text/nearest.ts'
import { table } from '../../base/text/table.ts'
import { oneLine, printable } from '../../base/text/terminal.ts'
import { type Context, defineCommand } from '../options/command.ts'
import { resolveRecipe } from '../options/recipe.ts'
import { flagOf, type Setting, variableOf } from '../options/settings.ts'
import { print, printJson, warn } from '../output/print.ts'
import { command as produce } from './produce.ts'
import { command as run } from './run.ts'
import { command as score } from './score.ts'

const MASK = '********'
/** These have no flag, since other users of a machine can read its command lines. */
const SECRET_VARIABLES = ['saslPassword', 'tlsPassphrase', 'registryAuth', 'appToken']

// Where commands differ in an option's default, this shows `run`'s.
const options = { ...produce.options, ...score.options, ...run.options }

interface Shown {
  value: string | null
  source: Setting['source']
}

function masked(key: string, text: string): string {
  if (key === 'token') return MASK
  // An address can carry a password, or a token in its query.
  return text
    .replace(/(?<=\/\/)[^/\s]*@/g, `${MASK}@`)
    .replace(/([?&][^=&]*(?:token|key|secret)=)[^&]*/gi, `$1${MASK}`)
}

function inForce({ settings, config }: Context): Record<string, Shown> {
  const shown = new Map<string, Shown>()
  // The file may also have options of commands that work on files.
  for (const [key, texts] of config?.options ?? []) shown.set(key, { value: texts.join(','), source: 'file' })
  for (const [key, { kind, fallback = kind === 'switch' ? 'false' : null }] of Object.entries(options)) {
    const { texts, source } = settings.get(key) as Setting
    shown.set(key, { value: texts.length > 0 ? texts.join(',') : fallback, source })
  }
  shown.delete('json')
  for (const key of SECRET_VARIABLES)
    if (process.env[variableOf(key)]) shown.set(key, { value: MASK, source: 'environment' })
  const rows = [...shown].map(
    ([key, { value, source }]) =>
      [flagOf(key).slice(2), { value: value && masked(key, value), source }] as const,
  )
  return Object.fromEntries(rows.sort(([a], [b]) => (a < b ? -1 : 1)))
}

function warnOfUnknownVariables(keys: Iterable<string>): void {
  const known = new Set([...keys, ...SECRET_VARIABLES, 'config'].map(variableOf))
  for (const name of Object.keys(process.env))
    if (name.startsWith('STREAMSCORE_') && !known.has(name))
      warn(`${name} is not a setting.${didYouMean(name, known)}`)
}

export const command = defineCommand({
  summary: 'Show the options in force, where each came from, and the data set',
  options,
  examples: ['config --text body --label category', 'config --brokers localhost:9092 --json'],
  async run(_, values, context): Promise<void> {
    const { preset, dataset, stages } = resolveRecipe(values, context)
    const shown = inForce(context)
    warnOfUnknownVariables(await context.optionKeys())
    if (values.json) return printJson({ options: shown, preset, dataset, stages })
    const rows = Object.entries(shown).flatMap(([name, { value, source }]) =>
      value === null ? [] : [[name, oneLine(value), source]],
    )
    const { stringify } = await import('yaml')
    const recipe = stringify({ preset, dataset }).trimEnd().split('\n').map(printable).join('\n')
    await print(`${table(['option', 'value', 'source'], rows, 100)}\n\n${recipe}`)
  },
})
