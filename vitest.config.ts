import { defineConfig } from 'vitest/config'

const ON_KAFKA = 'test/{broker,e2e/stream}/**/*.test.ts'
const RELEASE = 'test/e2e/release/**/*.test.ts'

export default defineConfig({
  test: {
    testTimeout: 240_000,
    hookTimeout: 300_000,
    // Most of the slow tests wait on time-outs and not on the processor.
    maxWorkers: 3,
    projects: [
      {
        extends: true,
        test: { name: 'local', include: ['test/**/*.test.ts'], exclude: [ON_KAFKA, RELEASE] },
      },
      // A project of its own, so that Kafka starts only when a test that needs it is run.
      {
        extends: true,
        test: { name: 'kafka', include: [ON_KAFKA], globalSetup: 'test/support/find-kafka.ts' },
      },
      { extends: true, test: { name: 'release', include: [RELEASE], testTimeout: 900_000 } },
    ],
  },
})
