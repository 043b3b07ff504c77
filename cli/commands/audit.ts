import { basename, resolve } from 'node:path'
import { StreamscoreError } from '../../base/errors.ts'
import { counted } from '../../base/text/terminal.ts'
import { checkNotAnInput, writeWhole } from '../../base/write-whole.ts'
import { Learner } from '../../ml/training/learner.ts'
import { CAUTION } from '../../processors/review/caution.ts'
import { auditRecords } from '../../processors/review/file-audit.ts'
import type { Inspection } from '../../schemas/records.ts'
import { defineCommand } from '../options/command.ts'
import { FILE_FORMATS, inputOptions, openInput } from '../options/input.ts'
import { defaulted, integer, jsonOption, optional, text } from '../options/option.ts'
import { presetOption, resolveRecipe, thresholdOption } from '../options/recipe.ts'
import { auditCsv, auditTable, disagreementJson, headline, weaknessOf } from '../output/audit.ts'
import { note, print, printJson, warn } from '../output/print.ts'
import { Progress } from '../output/progress.ts'

export const command = defineCommand({
  summary: 'List the reports whose recorded result disagrees with their text',
  arguments: { '<file...>': FILE_FORMATS },
  options: {
    out: optional('CSV', 'write every disagreement here, for a spreadsheet', text),
    report: optional('HTML', 'also write a self-contained HTML page', text),
    top: defaulted('N', 'how many disagreements the table lists; JSON has them all', integer(1), '20'),
    ...presetOption,
    ...thresholdOption,
    ...jsonOption,
    ...inputOptions,
  },
  examples: [
    'audit inspections.csv --out disagreements.csv --report audit.html',
    'audit tickets.csv --text body --label category --json',
  ],
  async run(files, options, context): Promise<void> {
    const { out, report } = options
    for (const path of [out, report]) if (path) await checkNotAnInput(path, files)
    if (out && report && resolve(out) === resolve(report))
      throw new StreamscoreError('usage', `--out and --report are both ${out}.`)
    const learner = new Learner(resolveRecipe(options, context))
    const input = openInput(files, options, learner)
    async function* batches(): AsyncIterable<Inspection[]> {
      yield* input.batches()
      await input.finish()
    }
    const progress = new Progress('Judged', 'report')
    const onJudged = (reports: number, share: number): void => {
      progress.add(reports, share)
      // An audit is long enough to deserve a few lines in a log.
      if (!process.stderr.isTTY && share > 0)
        note(`Judged ${counted(progress.total, 'report')} (${Math.round(100 * share)}%).`)
    }
    const audit = await auditRecords(learner, batches(), files.join(', '), onJudged).finally(() =>
      progress.clear(),
    )
    for (const warning of [...audit.warnings, weaknessOf(audit)]) if (warning) warn(warning)

    if (out) await writeWhole(out, auditCsv(audit))
    if (report) {
      const { auditPage } = await import('../output/html/audit-page.ts')
      const title = `Audit of ${files.map((file) => basename(file)).join(', ')}`
      await writeWhole(report, auditPage(title, audit))
    }
    if (options.json) {
      for (const each of audit.disagreements) await printJson(disagreementJson(each, audit))
      note(headline(audit))
    } else {
      await print(headline(audit))
      if (audit.disagreements.length > 0) await print(`\n${auditTable(audit, options.top)}\n\n${CAUTION}`)
    }
    if (out || report) note(`Wrote ${[out, report].filter(Boolean).join(' and ')}.`)
  },
})
