import { hasCode, StreamscoreError } from '../../base/errors.ts'
import type { Config } from './config.ts'
import type { OptionTable } from './option.ts'

export function flagOf(key: string): string {
  return `--${key.replace(/[A-Z]/g, (letter) => `-${letter.toLowerCase()}`)}`
}

export function variableOf(key: string): string {
  return `STREAMSCORE_${key.replace(/[A-Z]/g, '_$&').toUpperCase()}`
}

export interface Sources {
  flags: Record<string, string | string[] | boolean | undefined>
  env: NodeJS.ProcessEnv
  config: Config | undefined
}

/** The first of flag, variable and file that sets the option, and how to name it in an error. */
function find(
  key: string,
  list: boolean,
  { flags, env, config }: Sources,
): { texts: string[]; place: string } {
  const flag = flags[key]
  if (flag !== undefined) return { texts: [flag].flat().map(String), place: flagOf(key) }
  const variable = env[variableOf(key)]
  if (variable) return { texts: list ? variable.split(',') : [variable], place: variableOf(key) }
  const texts = config?.options.get(key) ?? []
  if (texts.length === 0) return { texts, place: flagOf(key) }
  return { texts: list ? texts : [texts.join(',')], place: `${flagOf(key).slice(2)} in ${config?.path}` }
}

export function resolveOptions(
  table: OptionTable,
  sources: Sources,
): { values: Record<string, unknown>; given: Set<string> } {
  const values: Record<string, unknown> = {}
  const given = new Set<string>()
  for (const [key, option] of Object.entries(table)) {
    const { texts, place } = find(key, option.kind === 'list', sources)
    if (texts.length > 0) given.add(key)
    try {
      values[key] = option.resolve(texts)
    } catch (cause) {
      if (!hasCode(cause, 'usage')) throw cause
      // An address can carry a password.
      const shown = texts.join(' ').replace(/[^/\s]*@/g, '')
      throw new StreamscoreError('usage', `${place}: ${cause.message}${shown ? `, not "${shown}"` : ''}.`)
    }
  }
  return { values, given }
}
