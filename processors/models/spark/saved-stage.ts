import { readdir, readFile } from 'node:fs/promises'
import { join } from 'node:path'
import { parquetReadObjects } from 'hyparquet'
import { messageOf, StreamscoreError } from '../../../base/errors.ts'
import { fileError } from '../../../base/file-error.ts'

/** A folder that Spark's MLWriter wrote: a stage, or the pipeline itself. */
export interface SavedStage {
  folder: string
  /** The class's full name. */
  className: string
  uid: string
  sparkMajor: number
  /** Those that were set, over the defaults. */
  params: Record<string, unknown>
}

export function damaged(folder: string, problem: string, cause?: unknown): StreamscoreError {
  return new StreamscoreError('bad-model', `${folder} is damaged: ${problem}.`, { cause })
}

/** The files that hold rows. Spark may write empty ones beside them. */
async function* parts(folder: string): AsyncGenerator<Buffer> {
  const failed = (error: unknown): never => {
    throw fileError('read', folder, error)
  }
  const names = await readdir(folder).catch(failed)
  for (const name of names.filter((name) => name.startsWith('part-')).sort()) {
    const bytes = await readFile(join(folder, name)).catch(failed)
    if (bytes.length > 0) yield bytes
  }
}

async function readMetadata(folder: string): Promise<Record<string, unknown>> {
  for await (const bytes of parts(join(folder, 'metadata'))) {
    try {
      return { ...JSON.parse(bytes.toString()) }
    } catch (cause) {
      throw damaged(folder, 'its metadata is not JSON', cause)
    }
  }
  throw damaged(folder, 'it has no metadata')
}

export async function readSavedStage(folder: string): Promise<SavedStage> {
  const { class: className, uid, sparkVersion, paramMap, defaultParamMap } = await readMetadata(folder)
  if (String(className).startsWith('org.apache.spark.mllib.')) {
    const problem = `${folder} holds ${className}, of the RDD-based spark.mllib, which saves no stages for the text.`
    const advice = 'Fit it again as a spark.ml Pipeline, or fit the same rows with streamscore fit.'
    throw new StreamscoreError('unsupported', `${problem} ${advice}`)
  }
  const version = /^(\d+)\.(\d+)/.exec(String(sparkVersion))
  if (typeof className !== 'string' || typeof uid !== 'string' || !version || typeof paramMap !== 'object') {
    throw damaged(folder, 'its metadata lacks a class, a uid, a sparkVersion or a paramMap')
  }
  const [major, minor] = version.slice(1).map(Number)
  if (major < 2 || (major === 2 && minor < 1) || major > 4) {
    const message = `${folder} was saved by Spark ${sparkVersion}, and only 2.1 to 4.x can be imported. Load it in one of those and save it again.`
    throw new StreamscoreError('unsupported', message)
  }
  return {
    folder,
    className,
    uid,
    sparkMajor: major,
    params: { ...(defaultParamMap as object), ...paramMap },
  }
}

/** The one row that a fitted stage keeps. */
export async function readData({ folder }: SavedStage): Promise<Record<string, unknown>> {
  for await (const bytes of parts(join(folder, 'data'))) {
    const [row] = await parquetReadObjects({ file: new Uint8Array(bytes).buffer }).catch((cause) => {
      throw damaged(folder, `its data cannot be read (${messageOf(cause)})`, cause)
    })
    if (row) return row
  }
  throw damaged(folder, 'it has no data')
}

/** Spark pads the index to the number of digits in the count of stages. */
export function stageFolder(root: string, index: number, count: number, uid: string): string {
  return join(root, 'stages', `${String(index).padStart(String(count).length, '0')}_${uid}`)
}
