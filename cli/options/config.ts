import { readFile } from 'node:fs/promises'
import { messageOf, StreamscoreError } from '../../base/errors.ts'
import { fileError } from '../../base/file-error.ts'
import { didYouMean } from '../../base/text/nearest.ts'
import { decodeText } from '../../producers/files/encoding.ts'

/** A `--config` file: the data set, the stages, and any option by its flag's name. */
export interface Config {
  path: string
  /** Checked by whoever builds the recipe. */
  dataset?: unknown
  stages?: unknown
  /** Option texts by key, such as `refitInterval`. */
  options: Map<string, string[]>
}

function textsOf(value: unknown): string[] {
  if (value === null) return []
  if (Array.isArray(value)) return value.flatMap(textsOf)
  if (typeof value !== 'object') return [String(value)]
  return Object.entries(value).map(([name, inner]) => `${name}=${inner ?? ''}`)
}

/** Reads the file and refuses any key that no command knows, since that is nearly always a typing mistake. */
export async function readConfig(path: string, knownKeys: ReadonlySet<string>): Promise<Config> {
  const bytes = await readFile(path).catch((error) => Promise.reject(fileError('read', path, error)))
  const { parse } = await import('yaml')
  let document: unknown
  try {
    document = parse(decodeText(bytes).replace(/\r\n?/g, '\n'), { logLevel: 'error' }) ?? {}
  } catch (cause) {
    // Only the first line: the rest quotes the file, which may hold a secret.
    const reason = messageOf(cause).split('\n')[0].replace(/:$/, '')
    throw new StreamscoreError('bad-config', `${path} is not valid YAML: ${reason}.`, { cause })
  }
  if (typeof document !== 'object' || Array.isArray(document)) {
    throw new StreamscoreError('bad-config', `${path} must hold settings, as "name: value" lines.`)
  }
  const { dataset, stages, ...rest } = document as Record<string, unknown>
  const options = new Map<string, string[]>()
  for (const [name, value] of Object.entries(rest)) {
    const key = name.replace(/[-_](\w)/g, (_, letter: string) => letter.toUpperCase())
    if (!knownKeys.has(key)) {
      const names = [...knownKeys, 'dataset', 'stages'].map((known) =>
        known.replace(/[A-Z]/g, '-$&').toLowerCase(),
      )
      throw new StreamscoreError(
        'bad-config',
        `${path}: "${name}" is not a setting.${didYouMean(name, names)}`,
      )
    }
    options.set(key, textsOf(value))
  }
  return { path, dataset, stages, options }
}
