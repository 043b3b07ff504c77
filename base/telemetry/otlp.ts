/** Whether the standard variables ask for this signal to be exported. Without them nothing is contacted. */
export function wantsOtlp(signal: 'TRACES' | 'METRICS', env: NodeJS.ProcessEnv): boolean {
  const exporters = env[`OTEL_${signal}_EXPORTER`]
  if (exporters) return exporters.split(',').some((name) => name.trim().toLowerCase() === 'otlp')
  return Boolean(env.OTEL_EXPORTER_OTLP_ENDPOINT || env[`OTEL_EXPORTER_OTLP_${signal}_ENDPOINT`])
}
