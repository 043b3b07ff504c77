import { readFileSync } from 'node:fs'
import { fileError } from '../../base/file-error.ts'

/** The text of a key, a certificate or a secret. */
export function readSecretFile(path: string): string {
  try {
    return readFileSync(path, 'utf8')
  } catch (error) {
    throw fileError('read', path, error)
  }
}

/** A secret from its file, less the line end that editors add, or else from its variable. */
export function secretOf(file: string | undefined, variable: string): string | undefined {
  if (file === undefined) return process.env[variable] || undefined
  return readSecretFile(file).replace(/^\uFEFF|\r?\n$/g, '')
}
