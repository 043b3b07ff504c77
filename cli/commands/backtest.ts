import { counted } from '../../base/text/terminal.ts'
import { checkNotAnInput, writeWhole } from '../../base/write-whole.ts'
import { defineCommand } from '../options/command.ts'
import { inputOptions, openInput } from '../options/input.ts'
import { learningOptions, resolveLearning } from '../options/learning.ts'
import { defaulted, duration, jsonOption, optional, text } from '../options/option.ts'
import { backtestPage, backtestText } from '../output/backtest.ts'
import { note, print, printJson, warn } from '../output/print.ts'

export const command = defineCommand({
  summary: 'Replay history in date order, and compare refitting with a frozen model',
  arguments: { '<file...>': 'labelled reports with dates' },
  options: {
    labelDelay: defaulted('AGE', "how long after a report's date its result is known", duration, '1d'),
    refitInterval: defaulted('AGE', 'how often to refit, on the simulated clock', duration, '7d'),
    report: optional('OUT.html', 'write a page with charts', text),
    ...jsonOption,
    ...learningOptions,
    ...inputOptions,
  },
  examples: [
    'backtest reports.csv --report backtest.html',
    'backtest reports.csv --label-delay 14d --window-age 730d',
  ],
  async run(files, options, context): Promise<void> {
    const [{ backtest }, { inDateOrder }] = await Promise.all([
      import('../../processors/offline/backtest.ts'),
      import('../../processors/offline/date-order.ts'),
    ])
    if (options.report) await checkNotAnInput(options.report, files)
    const learning = await resolveLearning(options, context)
    const input = openInput(files, options, learning.learner)
    let undated = 0
    const history = inDateOrder(input.batches(), () => undated++)
    const result = await backtest(history, {
      ...learning,
      labelDelayMs: options.labelDelay,
      refitIntervalMs: options.refitInterval,
    })
    await input.finish()
    if (undated > 0) warn(`Left out ${counted(undated, 'report')} with no date.`)
    await (options.json ? printJson({ ...result, undated }) : print(backtestText(result)))
    if (!options.report) return
    await writeWhole(options.report, backtestPage(result, files, learning.learner.dataset.classes))
    note(`Wrote ${options.report}.`)
  },
})
