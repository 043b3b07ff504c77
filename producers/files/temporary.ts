import { type FileHandle, mkdtemp, open, rm } from 'node:fs/promises'
import { tmpdir } from 'node:os'
import { join } from 'node:path'

/** A file with no name, so that nothing is left behind however the process ends. */
export async function anonymousFile(): Promise<FileHandle> {
  const folder = await mkdtemp(join(tmpdir(), 'streamscore-'))
  const file = await open(join(folder, 'spill'), 'w+')
  await rm(folder, { recursive: true })
  return file
}
