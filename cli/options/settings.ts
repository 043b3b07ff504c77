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

/** What the user gave for one option. */
export interface Setting {
  texts: string[]
  source: 'flag' | 'environment' | 'file' | 'default'
  /** How to name it in a message. */
  place: string
}

/** Kubernetes sets NAME_PORT to such an address in every pod, for each Service of the namespace. */
function isServiceLink(key: string, variable: string): boolean {
  return key === 'port' && /^(tcp|udp|sctp):\/\//.test(variable)
}

/** The first of flag, variable and file that sets the option. */
function find(key: string, list: boolean, { flags, env, config }: Sources): Setting {
  const flag = flags[key]
  if (flag !== undefined) return { texts: [flag].flat().map(String), source: 'flag', place: flagOf(key) }
  const variable = env[variableOf(key)]
  if (variable && !isServiceLink(key, variable))
    return { texts: list ? variable.split(',') : [variable], source: 'environment', place: variableOf(key) }
  const texts = config?.options.get(key) ?? []
  if (texts.length === 0) return { texts, source: 'default', place: flagOf(key) }
  return {
    texts: list ? texts : [texts.join(',')],
    source: 'file',
    place: `${flagOf(key).slice(2)} in ${config?.path}`,
  }
}

export function resolveOptions(
  table: OptionTable,
  sources: Sources,
): { values: Record<string, unknown>; settings: Map<string, Setting> } {
  const values: Record<string, unknown> = {}
  const settings = new Map<string, Setting>()
  for (const [key, option] of Object.entries(table)) {
    const setting = find(key, option.kind === 'list', sources)
    const { texts, place } = setting
    settings.set(key, setting)
    try {
      values[key] = option.resolve(texts)
    } catch (cause) {
      if (!hasCode(cause, 'usage')) throw cause
      // An address can carry a password.
      const shown = texts.join(' ').replace(/[^/\s]*@/g, '')
      throw new StreamscoreError('usage', `${place}: ${cause.message}${shown ? `, not "${shown}"` : ''}.`)
    }
  }
  return { values, settings }
}
