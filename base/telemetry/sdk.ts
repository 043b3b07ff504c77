import { randomUUID } from 'node:crypto'
import { metrics } from '@opentelemetry/api'
import { PrometheusExporter, PrometheusSerializer } from '@opentelemetry/exporter-prometheus'
import {
  defaultResource,
  detectResources,
  envDetector,
  type Resource,
  resourceFromAttributes,
} from '@opentelemetry/resources'
import {
  MeterProvider,
  type MetricReader,
  PeriodicExportingMetricReader,
  type PushMetricExporter,
} from '@opentelemetry/sdk-metrics'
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

type Started = Pick<Telemetry, 'shutdown'>

/** Left to itself the SDK exports to localhost and opens a port on every interface, so each part is chosen here. */
async function startSdk(
  env: NodeJS.ProcessEnv,
  resource: Resource,
  prometheus: MetricReader,
): Promise<Started> {
  const metricReaders = [prometheus]
  if (wantsOtlp('METRICS', env)) {
    const exportIntervalMillis =
      Number(env.OTEL_METRIC_EXPORT_INTERVAL) > 0 ? Number(env.OTEL_METRIC_EXPORT_INTERVAL) : 60_000
    metricReaders.push(
      new PeriodicExportingMetricReader({ exporter: await otlpMetricExporter(env), exportIntervalMillis }),
    )
  }
  const { NodeSDK } = await import('@opentelemetry/sdk-node')
  const sdk = new NodeSDK({
    resource,
    autoDetectResources: false,
    metricReaders,
    logRecordProcessors: [],
    ...(wantsOtlp('TRACES', env) ? {} : { spanProcessors: [] }),
  })
  sdk.start()
  return sdk
}

/** All that `/metrics` needs. The whole SDK takes several times as long to load. */
function startMetrics(resource: Resource, prometheus: MetricReader): Started {
  const provider = new MeterProvider({ resource, readers: [prometheus] })
  metrics.setGlobalMeterProvider(provider)
  return provider
}

export async function startTelemetry(env: NodeJS.ProcessEnv): Promise<Telemetry> {
  // The specification reads these in any case. The SDK, which looks at them itself, does not.
  for (const name of Object.keys(env))
    if (/^OTEL_\w+_(EXPORTER|PROTOCOL)$/.test(name)) env[name] = env[name]?.toLowerCase()
  const prometheus = new PrometheusExporter({ preventServerStart: true })
  const resource = defaultResource()
    .merge(resourceFromAttributes({ 'service.name': 'streamscore', 'service.instance.id': randomUUID() }))
    .merge(detectResources({ detectors: [envDetector] }))
  const needsSdk = wantsOtlp('METRICS', env) || wantsOtlp('TRACES', env) || env.OTEL_LOG_LEVEL
  const sdk = needsSdk ? await startSdk(env, resource, prometheus) : startMetrics(resource, prometheus)
  const serializer = new PrometheusSerializer(undefined, false, undefined, true, true)
  const disabled = env.OTEL_SDK_DISABLED?.toLowerCase() === 'true'
  return {
    metrics: async () => (disabled ? '' : serializer.serialize((await prometheus.collect()).resourceMetrics)),
    shutdown: () => sdk.shutdown(),
  }
}
