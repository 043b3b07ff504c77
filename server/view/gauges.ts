import type { Assessment } from '../../processors/monitor/monitor.ts'
import { gauge } from '../../telemetry/instruments.ts'
import type { View } from './view.ts'

const FIGURES = {
  'streamscore.quality.rows': 'rows',
  'streamscore.quality.accuracy': 'accuracy',
  'streamscore.quality.majority_accuracy': 'majorityAccuracy',
  'streamscore.quality.auc': 'auc',
  'streamscore.quality.log_loss': 'logLoss',
} as const

/** Reports live quality and drift. Call it once the view has loaded: half a history could fire an alert. */
export function reportQuality({ analysis }: View): void {
  const assessment = (): Assessment => (analysis.fresh ?? analysis.exact()).assessment
  for (const name of Object.keys(FIGURES) as (keyof typeof FIGURES)[]) {
    gauge(name, (report) => report(assessment().rolling[FIGURES[name]]))
  }
  gauge('streamscore.drift', (report) => {
    for (const [signal, { firing }] of Object.entries(assessment().drift)) report(Number(firing), { signal })
  })
}
