import { gauge } from '../../base/telemetry/instruments.ts'
import type { Assessment } from '../../processors/monitor/monitor.ts'
import type { View } from './view.ts'

const FIGURES = {
  'streamscore.quality.rows': 'rows',
  'streamscore.quality.accuracy': 'accuracy',
  'streamscore.quality.majority_accuracy': 'majorityAccuracy',
  'streamscore.quality.auc': 'auc',
  'streamscore.quality.macro_f1': 'macroF1',
  'streamscore.quality.log_loss': 'logLoss',
} as const

/** Reports live quality and drift. Call it once the view has loaded: half a history could fire an alert. */
export function reportQuality({ analysis }: View): void {
  // A collection waits for callbacks that are asynchronous.
  const assessment = async (): Promise<Assessment> => (await analysis.recent()).assessment
  for (const name of Object.keys(FIGURES) as (keyof typeof FIGURES)[]) {
    gauge(name, async (report) => report((await assessment()).rolling[FIGURES[name]]))
  }
  gauge('streamscore.drift', async (report) => {
    for (const [signal, { firing }] of Object.entries((await assessment()).drift))
      report(Number(firing), { signal })
  })
}
