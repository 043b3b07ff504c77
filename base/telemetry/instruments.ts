import {
  type Attributes,
  type Counter,
  type Histogram,
  metrics,
  type ObservableResult,
} from '@opentelemetry/api'

const SECONDS = [0.001, 0.0025, 0.005, 0.01, 0.025, 0.05, 0.1, 0.25, 0.5, 1, 2.5, 5, 10, 30, 60, 300]

/** Every metric that we export. Prometheus sees underscores for dots, and `_total` after a counter. */
export const COUNTERS = {
  'messaging.client.consumed.messages': 'Records read, by role and topic',
  'messaging.client.sent.messages': 'Records written and acknowledged, by topic',
  'streamscore.predictions': 'Predictions committed, by class',
  'streamscore.dead_letters': 'Dead letters committed, by code',
  'streamscore.transactions': "The scorer's transactions, by outcome",
  'streamscore.lost_records': 'Offsets that retention removed before they were read, by role and topic',
  'streamscore.deletions': 'Tombstones and change-data-capture deletes that the scorer passed over, by kind',
  'streamscore.missing_text': 'Reports that had no field for the text, by role',
  'streamscore.decisions': 'Challengers promoted and rejected',
  'streamscore.expired_joins': 'Reports and outcomes that waited for their partner in vain',
} as const

export const HISTOGRAMS = {
  'streamscore.latency_seconds': "From a report's timestamp to the commit of its prediction",
  'streamscore.fit_seconds': 'Fitting and judging one challenger',
} as const

export const GAUGES = {
  'streamscore.lag': 'Offsets not yet processed, by role, topic and partition',
  'streamscore.idle_seconds': 'Time since a role last made progress or heard that there is no work',
  'streamscore.trouble': '1 while a role is held up or has lately passed over something, by role and cause',
  'streamscore.model.version': 'The version that a role has as active',
  'streamscore.model.age_seconds': 'Time since that version was published',
  'streamscore.window.size': "Labelled records in the trainer's window",
  'streamscore.window.waiting': 'Reports and outcomes that wait for their partner',
  'streamscore.quality.rows': 'Out-of-sample predictions in the rolling window of live quality',
  'streamscore.quality.accuracy': 'Accuracy over that window',
  'streamscore.quality.majority_accuracy': 'Accuracy of always guessing the commonest class there',
  'streamscore.quality.auc': 'Area under the ROC curve there, for two classes',
  'streamscore.quality.macro_f1': 'Mean F1 of the classes there',
  'streamscore.quality.log_loss': 'Log loss there',
  'streamscore.drift': '1 while a drift signal fires, by signal',
} as const

// Instruments made before the SDK starts record nothing, so roles make theirs when they are constructed.
const meter = () => metrics.getMeter('streamscore')

export function counter(name: keyof typeof COUNTERS): Counter {
  return meter().createCounter(name, { description: COUNTERS[name] })
}

export function histogram(name: keyof typeof HISTOGRAMS): Histogram {
  return meter().createHistogram(name, {
    description: HISTOGRAMS[name],
    advice: { explicitBucketBoundaries: SECONDS },
  })
}

/** Calls `read` at each collection. A value that is not known is left out. */
export function gauge(
  name: keyof typeof GAUGES,
  read: (report: (value: number | null | undefined, labels?: Attributes) => void) => void,
): void {
  meter()
    .createObservableGauge(name, { description: GAUGES[name] })
    .addCallback((result: ObservableResult) =>
      read((value, labels) => {
        if (value !== null && value !== undefined) result.observe(value, labels)
      }),
    )
}

let messagingSystem = 'kafka'

/** The embedded log is no Kafka, and must not pass for one in a trace. */
export function setMessagingSystem(name: string): void {
  messagingSystem = name
}

/** OpenTelemetry's attributes for a topic. */
export function topicLabel(topic: string): Attributes {
  return { 'messaging.system': messagingSystem, 'messaging.destination.name': topic }
}
