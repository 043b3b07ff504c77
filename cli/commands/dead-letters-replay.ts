import { counted } from '../../base/text/terminal.ts'
import { defineCommand } from '../options/command.ts'
import { jsonOption } from '../options/option.ts'
import { print, printJson, warn } from '../output/print.ts'
import { connectionOptions, withBroker } from '../wiring/connect.ts'

export const command = defineCommand({
  summary: 'Send the records of the dead letters through again, each only once',
  options: { ...jsonOption, ...connectionOptions },
  examples: ['dead-letters replay --brokers localhost:9092'],
  async run(_, options): Promise<void> {
    const { replayDeadLetters } = await import('../../processors/scorer/replay-dead-letters.ts')
    const { replayed, skipped } = await withBroker(options, (connection) =>
      replayDeadLetters({
        ...connection,
        createEncoders: () => connection.createEncoders('prediction', 'dead-letter'),
      }),
    )
    if (skipped > 0)
      warn(`Skipped ${counted(skipped, 'dead letter')} whose record is over the size limit, damaged or gone.`)
    await (options.json
      ? printJson({ replayed, skipped })
      : print(`Sent ${counted(replayed, 'record')} again.`))
  },
})
