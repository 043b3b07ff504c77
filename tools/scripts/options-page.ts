// Writes docs/options.md from the commands themselves: `npm run docs`.
import { writeFileSync } from 'node:fs'
import { fileURLToPath } from 'node:url'
import type { Command } from '../../cli/options/command.ts'
import { inputOptions } from '../../cli/options/input.ts'
import { learningOptions } from '../../cli/options/learning.ts'
import type { OptionTable } from '../../cli/options/option.ts'
import { flagOf } from '../../cli/options/settings.ts'
import { loadCommands } from '../../cli/program.ts'
import { connectionOptions } from '../../cli/wiring/connect.ts'

const SHARED: Record<string, OptionTable> = {
  Connection: connectionOptions,
  Input: inputOptions,
  Learning: learningOptions,
}

const INTRODUCTION = `# Commands and options

<!-- Written by "npm run docs". Change the commands, not this page. -->

An option comes from its flag, else from \`STREAMSCORE_<OPTION>\`, else from the YAML file that \`--config\` names: \`--refit-interval 5m\`,
\`STREAMSCORE_REFIT_INTERVAL=5m\` or \`refit-interval: 5m\`. A duration is a number and one of \`ms\`, \`s\`, \`m\`, \`h\`, \`d\`, \`w\` or \`y\`.

Results go to standard output; logs, warnings and progress go to standard error. Exit 0 is success, 1 failure and 2 wrong usage.`

function rows(options: OptionTable): string[] {
  const lines = Object.entries(options).map(([key, { placeholder, help, fallback }]) => {
    const flag = [flagOf(key), placeholder ?? []].flat().join(' ')
    return `| \`${flag}\` | ${help.replaceAll('|', '\\|')} | ${fallback ? `\`${fallback}\`` : ''} |`
  })
  return lines.length === 0 ? [] : [['| Option | Meaning | Default |', '|---|---|---|', ...lines].join('\n')]
}

function section(name: string, { summary, options, arguments: positional = {} }: Command): string[] {
  const groups = Object.entries(SHARED).filter(([, group]) =>
    Object.keys(group).every((key) => key in options),
  )
  const own = Object.entries(options).filter(([key]) => !groups.some(([, group]) => key in group))
  const links = groups.map(([title]) => `[${title.toLowerCase()}](#${title.toLowerCase()}-options)`)
  const takes = links.length > 0 ? ` It takes the ${links.join(', ')} options.` : ''
  return [
    `### \`${[name, ...Object.keys(positional)].join(' ')}\``,
    `${summary}.${takes}`,
    ...rows(Object.fromEntries(own)),
  ]
}

export function optionsPage(all: ReadonlyMap<string, Command>): string {
  const commands = [...all].flatMap(([name, command]) => section(name, command))
  const shared = Object.entries(SHARED).flatMap(([title, group]) => [`## ${title} options`, ...rows(group)])
  return `${[INTRODUCTION, '## Commands', ...commands, ...shared].join('\n\n')}\n`
}

if (process.argv[1] === fileURLToPath(import.meta.url))
  writeFileSync(new URL('../../docs/options.md', import.meta.url), optionsPage(await loadCommands()))
