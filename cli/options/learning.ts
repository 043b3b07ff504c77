import { StreamscoreError } from '../../base/errors.ts'
import { Learner } from '../../ml/training/learner.ts'
import { MOST_KEPT } from '../../processors/models/catalog.ts'
import type { Learning } from '../../processors/trainer/options.ts'
import type { Policy } from '../../processors/trainer/promotion/challenge.ts'
import { Guard } from '../../processors/trainer/promotion/guard.ts'
import { limitsFor } from '../../processors/trainer/window/window.ts'
import type { Inspection } from '../../schemas/records.ts'
import type { Context } from './command.ts'
import { defaultInputOptions, openInput } from './input.ts'
import { defaulted, duration, integer, nonNegative, optional, text, type Values } from './option.ts'
import { presetOption, resolveRecipe, thresholdOption } from './recipe.ts'

/** The window and the gate, which `backtest` shares with the trainer. */
export const learningOptions = {
  ...presetOption,
  ...thresholdOption,
  window: defaulted('N', 'how many of the latest labelled reports to fit on', integer(2), '100000'),
  windowAge: optional('AGE', 'leave out reports this much older than the newest, such as 730d', duration),
  minExamples: defaulted('N', 'labelled reports needed for the first model', integer(2), '200'),
  minHoldout: defaulted('N', 'held-out labels needed to judge a challenger', integer(2), '50'),
  maxHoldout: defaulted('N', 'the most labels held out', integer(2), '2000'),
  margin: defaulted(
    'LOSS',
    "how much a challenger's log loss may exceed the active model's",
    nonNegative,
    '0.02',
  ),
  guard: optional('FILE', 'trusted labelled reports that every new model must hold up on', text),
  guardMargin: defaulted(
    'LOSS',
    'how much its log loss there may exceed the best so far',
    nonNegative,
    '0.03',
  ),
}

export const auditIntervalOption = {
  auditInterval: defaulted(
    'AGE',
    'the least time between audits of the window for the review list, or off',
    (given) => (given === 'off' ? undefined : duration(given)),
    '5m',
  ),
}

export const keepModelsOption = {
  keepModels: defaulted('N', 'how many versions the models topic keeps', integer(2, MOST_KEPT), '20'),
}

async function readGuard(file: string, learner: Learner, joinRows: boolean): Promise<Guard> {
  const input = openInput([file], { ...defaultInputOptions(), joinRows, mayLackIds: true }, learner)
  const records: Inspection[] = []
  for await (const batch of input.batches()) records.push(...batch)
  await input.finish()
  return new Guard(records, learner.dataset, file)
}

export async function resolveLearning(
  options: Values<typeof learningOptions> & { joinRows?: boolean },
  context: Context,
): Promise<Learning> {
  const { window, windowAge, minHoldout, maxHoldout, margin, guardMargin } = options
  if (context.given('minExamples') && options.minExamples > window) {
    throw new StreamscoreError('usage', `--min-examples cannot be more than --window, which is ${window}.`)
  }
  if (minHoldout > maxHoldout)
    throw new StreamscoreError('usage', '--min-holdout cannot be more than --max-holdout.')
  const policy: Policy = {
    // A small window must not be left waiting for more than it can ever hold.
    minExamples: Math.min(options.minExamples, window),
    minHoldout: Math.min(minHoldout, Math.ceil(window / 4)),
    maxHoldout,
    windowAgeMs: windowAge,
    margin,
    guardMargin,
  }
  const learner = new Learner(resolveRecipe(options, context))
  return {
    learner,
    limits: limitsFor(window, policy.minHoldout),
    policy,
    guard: options.guard ? await readGuard(options.guard, learner, options.joinRows ?? false) : undefined,
  }
}
