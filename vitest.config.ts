import { defineConfig } from 'vitest/config'

const ON_KAFKA = ['test/{broker,stream}/**/*.test.ts']

export default defineConfig({
  test: {
    testTimeout: 180_000,
    hookTimeout: 300_000,
    maxWorkers: 2,
    // Two projects, so that Kafka starts only when a test that needs it is run.
    projects: [
      { extends: true, test: { name: 'local', include: ['test/**/*.test.ts'], exclude: ON_KAFKA } },
      {
        extends: true,
        test: { name: 'kafka', include: ON_KAFKA, globalSetup: 'test/support/find-kafka.ts' },
      },
    ],
  },
})
