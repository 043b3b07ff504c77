#!/usr/bin/env node
import { CommanderError } from 'commander'
import { StreamscoreError } from '../base/errors.ts'
import { printable } from '../base/text/terminal.ts'
import { parseCommandLine } from './program.ts'

function exitCodeOf(error: unknown): number {
  if (error instanceof CommanderError) return error.exitCode === 0 ? 0 : 2
  if (error instanceof StreamscoreError) {
    process.stderr.write(`error: ${printable(error.message)}\n`)
    return error.code === 'usage' ? 2 : 1
  }
  // Anything else is a fault of ours, and its stack is what a bug report needs.
  console.error(error)
  return 1
}

// A reader that has seen enough, such as `head`, is no failure.
process.stdout.on('error', (error: NodeJS.ErrnoException) => {
  if (error.code !== 'EPIPE') process.stderr.write(`error: Cannot write the output: ${error.message}\n`)
  process.exit(error.code === 'EPIPE' ? 0 : 1)
})

try {
  const { command, args, options, context } = await parseCommandLine(process.argv.slice(2), process.env)
  await command.run(args, options, context)
} catch (error) {
  process.exitCode = exitCodeOf(error)
}

// A socket to a dead broker must not keep a finished command alive, but pipes have to drain first.
process.stdout.write('', () => process.stderr.write('', () => process.exit()))
