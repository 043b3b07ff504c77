import { once } from 'node:events'
import { printable, printableJson } from '../../base/text/terminal.ts'
import { clearProgress } from './progress.ts'

/** Writes lines of results, and waits for a slow reader so that memory stays flat. */
export async function print(lines: string): Promise<void> {
  if (process.stdout.isTTY) clearProgress()
  if (!process.stdout.write(`${lines}\n`)) await once(process.stdout, 'drain')
}

export function printJson(value: unknown): Promise<void> {
  return print(printableJson(value))
}

/** A remark for the person at the terminal, kept apart from the results. */
export function note(message: string): void {
  clearProgress()
  process.stderr.write(`${printable(message)}\n`)
}

export function warn(message: string): void {
  note(`warning: ${message}`)
}
