import { readFile } from 'node:fs/promises'
import { fileError } from '../../base/file-error.ts'
import { writeWhole } from '../../base/write-whole.ts'
import type { Model } from '../../ml/model/model.ts'

export async function readModelFile(path: string): Promise<Model> {
  const { decodeModel } = await import('../../ml/model/model-format.ts')
  const bytes = await readFile(path).catch((error) => Promise.reject(fileError('read', path, error)))
  return decodeModel(bytes, path)
}

export async function writeModelFile(path: string, model: Model): Promise<void> {
  const { encodeModel } = await import('../../ml/model/model-format.ts')
  await writeWhole(path, encodeModel(model))
}
