import { realpath, rename, rm, stat, writeFile } from 'node:fs/promises'
import { StreamscoreError } from './errors.ts'
import { fileError } from './file-error.ts'

/** Writes a file whole or not at all: a failure part-way leaves what was there before. */
export async function writeWhole(
  path: string,
  content: string | Uint8Array | AsyncIterable<string | Uint8Array>,
): Promise<void> {
  const existing = await stat(path).catch(() => undefined)
  try {
    // A device or a pipe, such as /dev/stdout, must not be replaced by a file.
    if (existing && !existing.isFile()) return await writeFile(path, content)
    const target = existing ? await realpath(path) : path
    const draft = `${target}.${process.pid}.tmp`
    try {
      await writeFile(draft, content, { mode: existing?.mode, flush: true })
      await rename(draft, target)
    } finally {
      await rm(draft, { force: true })
    }
  } catch (error) {
    throw fileError('write', path, error)
  }
}

/** Refuses an output that is one of the inputs, by any of its names. */
export async function checkNotAnInput(output: string, inputs: readonly string[]): Promise<void> {
  const [target, ...sources] = await Promise.all(
    [output, ...inputs].map((path) => stat(path).catch(() => null)),
  )
  if (target?.isFile() && sources.some((source) => source?.ino === target.ino && source.dev === target.dev)) {
    throw new StreamscoreError(
      'usage',
      `${output} is an input of this command, so it will not be overwritten.`,
    )
  }
}
