import { Dataset, type DatasetSpec } from '../../schemas/dataset/dataset.ts'
import { type Archive, readArchive, writeArchive } from '../pipeline/archive.ts'
import { revivePipeline, storedStages } from '../pipeline/pipeline.ts'
import { IdSet } from './id-set.ts'
import { Model } from './model.ts'

/** What a model has beyond its pipeline. `PipelineModel.save` writes the same format without it. */
interface About {
  /** The preset. */
  name: string
  dataset: DatasetSpec
  examples: number
}

export function encodeModel({ preset, dataset, examples, pipeline, fittedOn }: Model): Uint8Array {
  const about: About = { name: preset, dataset: dataset.spec, examples }
  return writeArchive({ stages: storedStages(pipeline), about, idHashes: fittedOn.hashes })
}

/** `source` names the bytes in errors. */
export function decodeModel(bytes: Uint8Array, source: string): Model {
  return readArchive(
    bytes,
    source,
    ({ stages, about, idHashes }: Archive<About>) =>
      new Model({
        pipeline: revivePipeline(stages),
        preset: about?.name,
        dataset: about && new Dataset(about.dataset),
        examples: about?.examples,
        fittedOn: new IdSet(idHashes),
      }),
  )
}
