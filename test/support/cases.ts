import { fileURLToPath } from 'node:url'

/** The path of a small made-up input that once gave a wrong result. */
export function caseFile(name) {
  return fileURLToPath(new URL(`../fixtures/cases/${name}`, import.meta.url))
}
