import { StreamscoreError } from '../../base/errors.ts'
import type { Target } from './targets.ts'

/** One input may take this long, and may raise the process's peak memory to this much. */
const MOST_CPU_MS = 2000
const MOST_MEMORY_KB = 1 << 20

/** Lengths, counts and varints at their limits. */
const EDGES = [
  '00',
  '7f',
  '80',
  'ff',
  '7fffffff',
  '80000000',
  'ffffffff',
  'ffffff7f',
  'feffffff0f',
  'ffffffffffffffffff01',
].map((text) => Buffer.from(text, 'hex'))
const TOKENS = ['null', '-1', '0', '1e308', '99999999', '[]', '{}', '""', '"__proto__"', 'true'].map((text) =>
  Buffer.from(text),
)

/** The input of one number, which is the same on every run. */
export function mutant({ seeds }: Target, number: number): Buffer {
  let state = Math.imul(number + 1, 0x9e3779b1)
  const below = (limit: number): number => {
    state = (state + 0x6d2b79f5) | 0
    const mixed = Math.imul(state ^ (state >>> 15), state | 1)
    return ((mixed ^ (mixed >>> 14)) >>> 0) % Math.max(1, limit)
  }
  let bytes = Buffer.from(seeds[below(seeds.length)])
  const splice = (at: number, length: number, insert: Buffer): void => {
    bytes = Buffer.concat([bytes.subarray(0, at), insert, bytes.subarray(at + length)])
  }
  for (let changes = 1 + below(3); changes > 0; changes--) {
    const at = below(bytes.length)
    const edge = EDGES[below(EDGES.length)]
    const kind = below(7)
    if (kind === 0) bytes[at] ^= 1 << below(8)
    else if (kind === 1) bytes[at] = below(256)
    else if (kind === 2) splice(at, edge.length, edge)
    else if (kind === 3) splice(at, 1, edge)
    else if (kind === 4) splice(at, below(2) ? below(8) : bytes.length, Buffer.alloc(0))
    else if (kind === 5) splice(at, 0, bytes.subarray(below(bytes.length)).subarray(0, 64))
    else {
      // A JSON value gives way to another, which keeps the text valid.
      const found = /":("[^"]*"|[\w.+-]+)/.exec(bytes.toString('latin1', at, at + 200))
      if (found) splice(at + found.index + 2, found[1].length, TOKENS[below(TOKENS.length)])
    }
  }
  return bytes
}

export function processorMs(): number {
  const { user, system } = process.cpuUsage()
  return (user + system) / 1000
}

/** What is wrong with the way that `target` takes `input`, if anything. */
export function faultOf(
  target: Target,
  input: Buffer,
  { timed = true }: { timed?: boolean } = {},
): string | undefined {
  const [before, peak] = [processorMs(), process.resourceUsage().maxRSS]
  try {
    target.run(input)
  } catch (error) {
    if (!(error instanceof StreamscoreError)) return `an error with no code: ${error}`
  }
  if (!timed) return undefined
  const spent = processorMs() - before
  if (spent > MOST_CPU_MS) return `${Math.round(spent)} ms of processor time`
  const { maxRSS } = process.resourceUsage()
  return maxRSS > Math.max(peak, MOST_MEMORY_KB) ? `${maxRSS >> 10} MB of memory` : undefined
}
