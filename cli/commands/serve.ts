import { defineCommand } from '../options/command.ts'
import { tuneMemoryForWindow } from '../wiring/memory.ts'
import { serviceOptions, withService } from '../wiring/service.ts'
import { checkServeOptions, openServer, serveOptions } from '../wiring/serving.ts'

export const command = defineCommand({
  summary: 'Serve the dashboard, the HTTP API and the live stream of predictions',
  options: { ...serviceOptions, ...serveOptions },
  examples: ['serve', 'serve --brokers localhost:9092 --host 0.0.0.0 --token-file token.txt'],
  async run(_, options): Promise<void> {
    checkServeOptions(options)
    tuneMemoryForWindow()
    await withService(options, async (service) => {
      const server = await openServer(service, options, { synthetic: false, anyPortWillDo: false })
      await server.run(service.signal)
    })
  },
})
