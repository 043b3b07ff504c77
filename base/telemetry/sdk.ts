import { randomUUID } from 'node:crypto'
import { PrometheusExporter, PrometheusSerializer } from '@opentelemetry/exporter-prometheus'
import { defaultResource, envDetector, resourceFromAttributes } from '@opentelemetry/resources'
import {
  type MetricReader,
  PeriodicExportingMetricReader,
  type PushMetricExporter,
} from '@opentelemetry/sdk-metrics'
import { NodeSDK } from '@opentelemetry/sdk-node'
import { wantsOtlp } from './otlp.ts'

export interface Telemetry {
  /** In Prometheus's text format. */
  metrics(): Promise<string>
  /** Sends what has not been exported yet. */
  shutdown(): Promise<void>
}

async function otlpMetricExporter(env: NodeJS.ProcessEnv): Promise<PushMetricExporter> {
  const protocol = env.OTEL_EXPORTER_OTLP_METRICS_PROTOCOL || env.OTEL_EXPORTER_OTLP_PROTOCOL
  if (protocol === 'grpc')
    return new (await import('@opentelemetry/exporter-metrics-otlp-grpc')).OTLPMetricExporter()
  if (protocol === 'http/json')
    return new (await import('@opentelemetry/exporter-metrics-otlp-http')).OTLPMetricExporter()
  return new (await import('@opentelemetry/exporter-metrics-otlp-proto')).OTLPMetricExporter()
}

/** Left to itself the SDK exports to localhost and opens a port on every interface, so each part is chosen here. */
export async function startTelemetry(env: NodeJS.ProcessEnv): Promise<Telemetry> {
  // The specification reads these in any case. The SDK, which looks at them itself, does not.
  for (const name of Object.keys(env))
    if (/^OTEL_\w+_(EXPORTER|PROTOCOL)$/.test(name)) env[name] = env[name]?.toLowerCase()
  const prometheus = new PrometheusExporter({ preventServerStart: true })
  const metricReaders: MetricReader[] = [prometheus]
  if (wantsOtlp('METRICS', env)) {
    const exportIntervalMillis =
      Number(env.OTEL_METRIC_EXPORT_INTERVAL) > 0 ? Number(env.OTEL_METRIC_EXPORT_INTERVAL) : 60_000
    metricReaders.push(
      new PeriodicExportingMetricReader({ exporter: await otlpMetricExporter(env), exportIntervalMillis }),
    )
  }
  const sdk = new NodeSDK({
    resource: defaultResource().merge(
      resourceFromAttributes({ 'service.name': 'streamscore', 'service.instance.id': randomUUID() }),
    ),
    resourceDetectors: [envDetector],
    metricReaders,
    logRecordProcessors: [],
    ...(wantsOtlp('TRACES', env) ? {} : { spanProcessors: [] }),
  })
  sdk.start()
  const serializer = new PrometheusSerializer(undefined, false, undefined, true, true)
  const disabled = env.OTEL_SDK_DISABLED?.toLowerCase() === 'true'
  return {
    metrics: async () => (disabled ? '' : serializer.serialize((await prometheus.collect()).resourceMetrics)),
    shutdown: () => sdk.shutdown(),
  }
}
