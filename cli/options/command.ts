import type { Config } from './config.ts'
import type { OptionTable, Values } from './option.ts'
import type { Setting } from './settings.ts'

export interface Context {
  /** The `--config` file, if one was given. */
  config: Config | undefined
  /** Whether the user set this option, by flag, variable or file, as against leaving the default. */
  given(key: string): boolean
  /** What was given for each of the command's options. */
  settings: ReadonlyMap<string, Setting>
  /** The key of every option of every command. */
  optionKeys(): Promise<ReadonlySet<string>>
}

export interface Command<Table extends OptionTable = OptionTable> {
  summary: string
  /** Positional arguments in commander's notation, each with its help: `{ '<model>': '...', '[file...]': '...' }`. */
  arguments?: Record<string, string>
  options: Table
  /** Command lines for `--help`, without the leading `streamscore`. */
  examples: string[]
  /** `args` holds the positional arguments in order, with a variadic one spread out. */
  run(args: string[], options: Values<Table>, context: Context): Promise<void>
}

/** Infers the option values' types. */
export function defineCommand<Table extends OptionTable>(command: Command<Table>): Command<Table> {
  return command
}
