import { type DestinationStream, type Logger, pino } from 'pino'
import { printable } from '../text/terminal.ts'

export type { Logger }

export const LOG_LEVELS = ['debug', 'info', 'warn', 'error', 'silent'] as const
export type LogLevel = (typeof LOG_LEVELS)[number]

/** Every message is a whole sentence, so a person needs none of the fields beside it. */
const forPeople: DestinationStream = {
  write(line: string): void {
    const { time, level, role, msg } = JSON.parse(line)
    const clock = new Date(time).toTimeString().slice(0, 8)
    const mark = level === 'warn' ? 'warning: ' : level === 'error' ? 'error: ' : ''
    process.stderr.write(`${clock} ${String(role ?? '').padEnd(7)} ${mark}${printable(msg)}\n`)
  },
}

/** Logs to standard error: JSON lines, or with `text`, lines for a person. */
export function createLogger(level: LogLevel, format: 'json' | 'text'): Logger {
  const formatters = { level: (label: string): object => ({ level: label }) }
  return pino({ level, formatters }, format === 'text' ? forPeople : process.stderr)
}
