import { type ChildProcessWithoutNullStreams, spawn } from 'node:child_process'
import { once } from 'node:events'
import { createInterface } from 'node:readline'
import { fileURLToPath } from 'node:url'
import { SCHEMAS } from '../../schemas/codec/avro-schemas.ts'
import { cpuSeconds, family, memoryMb } from '../rig/usage.ts'
import type { Bench } from './bench.ts'

/** peers.py as a child process, and the JVM that it starts. */
export class Peer {
  readonly #child: ChildProcessWithoutNullStreams
  readonly #lines: AsyncIterator<string>
  readonly #closed: Promise<unknown>
  #log = ''

  /** `memory` is the heap of Spark's JVM; 1g is Spark's own default. */
  constructor({ python, sparkJars: jars, brokers, folder, sparkModel: model }: Bench, memory = '1g') {
    const settings = {
      jars,
      brokers,
      folder,
      model,
      memory,
      header: SCHEMAS.prediction.header.toString('hex'),
    }
    // A BLAS kernel forced through the environment would slow scikit-learn.
    const { OPENBLAS_CORETYPE: _, OPENBLAS_L2_SIZE: __, ...env } = process.env
    this.#child = spawn(
      python,
      [fileURLToPath(new URL('./peers.py', import.meta.url)), JSON.stringify(settings)],
      {
        cwd: folder,
        env: { ...env, PYSPARK_PYTHON: python, SPARK_LOCAL_IP: '127.0.0.1' },
      },
    )
    this.#child.stderr.on('data', (text) => {
      this.#log = (this.#log + text).slice(-5000)
    })
    const orphan = (): void => {
      for (const pid of family(this.#child.pid as number)) process.kill(pid, 'SIGKILL')
    }
    process.once('exit', orphan)
    this.#closed = once(this.#child, 'close').finally(() => process.off('exit', orphan))
    this.#lines = createInterface(this.#child.stdout)[Symbol.asyncIterator]()
  }

  async ask<T>(...command: string[]): Promise<T> {
    this.#child.stdin.write(`${JSON.stringify(command)}\n`)
    for (;;) {
      const { done, value } = await this.#lines.next()
      if (done) throw new Error(`The peer failed at ${command[0]}:\n${this.#log}`)
      if (value.startsWith('answer ')) return JSON.parse(value.slice('answer '.length))
    }
  }

  get cpuSeconds(): number {
    return family(this.#child.pid as number).reduce((sum, pid) => sum + cpuSeconds(pid), 0)
  }

  /** Of the JVM alone: a job written in Scala would have no Python beside it. */
  get peakMb(): number {
    return Math.max(...family(this.#child.pid as number).map((pid) => memoryMb(pid, 'peak')))
  }

  async close(): Promise<void> {
    this.#child.stdin.end()
    await this.#closed
  }
}
