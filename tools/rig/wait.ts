import { once } from 'node:events'
import { type AddressInfo, createServer } from 'node:net'
import { sleep } from '../../base/waiting.ts'

/** Looks again and again until `probe` gives something truthy. A probe that throws counts as not yet. */
export async function until<T>(
  what: string,
  probe: () => T | Promise<T>,
  timeoutMs = 60_000,
  longestPauseMs = 250,
): Promise<NonNullable<T>> {
  const deadline = performance.now() + timeoutMs
  for (let pauseMs = 10, cause: unknown; ; pauseMs = Math.min(longestPauseMs, pauseMs * 1.5)) {
    try {
      const found = await probe()
      if (found) return found
    } catch (error) {
      cause = error
    }
    if (performance.now() > deadline) throw new Error(`Gave up waiting for ${what}.`, { cause })
    await sleep(pauseMs)
  }
}

/** A free port below the range that outgoing connections take theirs from, so that it stays free over a restart. */
export async function freePort(): Promise<number> {
  for (;;) {
    const server = createServer().listen(10_000 + Math.floor(Math.random() * 20_000), '127.0.0.1')
    const listening = await once(server, 'listening').catch(() => undefined)
    if (!listening) continue
    const { port } = server.address() as AddressInfo
    await once(server.close(), 'close')
    return port
  }
}
