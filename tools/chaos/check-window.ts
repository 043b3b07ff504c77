// Holds the trainer's window, as it stands after the faults, to the plain reference.
import { createLogger } from '../../base/telemetry/log.ts'
import type { Broker } from '../../broker/broker.ts'
import { readToEnd } from '../../broker/read.ts'
import type { Topics } from '../../broker/topics.ts'
import type { Learner } from '../../ml/training/learner.ts'
import { ModelStore } from '../../processors/models/model-store.ts'
import { Health } from '../../processors/runtime/health.ts'
import { Intake } from '../../processors/runtime/intake.ts'
import { type Checkpoint, isReadable } from '../../processors/trainer/window/checkpoint.ts'
import { RecordReader } from '../../processors/trainer/window/record-reader.ts'
import { restore } from '../../processors/trainer/window/restore.ts'
import { limitsFor, Window } from '../../processors/trainer/window/window.ts'
import { Decoder } from '../../schemas/codec/decoder.ts'
import { Mapping } from '../../schemas/dataset/mapping.ts'
import { ifReadable } from '../../schemas/unreadable.ts'
import { type Logged, unboundedWindow } from '../rig/reference-window.ts'
import { until } from '../rig/wait.ts'
import { WINDOW } from './fleet.ts'

/** The checkpoint that the running trainer writes once it has read everything. */
async function finalCheckpoint(broker: Broker, topics: Topics): Promise<Checkpoint> {
  const store = new ModelStore(broker, topics.models)
  const ends = new Map<string, number[]>()
  for (const topic of [topics.inspections, ...topics.outcomeSources])
    ends.set(
      topic,
      (await broker.ranges(topic)).map(({ end }) => end),
    )
  const partitions = [...ends.values()].flat().length
  const isFinal = ({ partitions: read }: Checkpoint): boolean =>
    read.length === partitions &&
    read.every(({ topic, partition, offset }) => offset === ends.get(topic)?.[partition])
  const find = async (): Promise<Checkpoint | undefined> => {
    const checkpoint = (await store.refresh()).trainer?.checkpoint
    return isReadable(checkpoint) && isFinal(checkpoint) ? checkpoint : undefined
  }
  return until('the trainer to have read everything', find, 600_000)
}

async function logged(broker: Broker, topics: Topics, learner: Learner): Promise<Logged[]> {
  const [decoder, mapping] = [new Decoder(), Mapping.of(learner)]
  const all: Logged[] = []
  for (const topic of [topics.inspections, ...topics.outcomeSources]) {
    const kind = topic === topics.inspections ? 'report' : 'outcome'
    for await (const { partition, records } of readToEnd(broker, topic)) {
      for (const { value, offset, timestamp } of records) {
        const read = ifReadable(() => decoder[kind === 'report' ? 'inspection' : 'outcome'](value, mapping))
        if (read)
          all.push({
            kind,
            id: read.id,
            label: learner.dataset.labelOf(read.results),
            timestamp,
            partition,
            offset,
          })
      }
    }
  }
  return all
}

/** How many examples are in one of the two windows and not in the other, with the same label. */
export async function windowDifferences(broker: Broker, topics: Topics, learner: Learner): Promise<number> {
  const checkpoint = await finalCheckpoint(broker, topics)
  const log = createLogger('error', 'text')
  const context = {
    role: 'train',
    broker,
    topics,
    decoder: new Decoder(),
    log,
    health: new Health(log),
  } as const
  // A checkpoint names every record held, with a digest of the window, so this is the trainer's window or nothing.
  const window = await restore(
    new Window(learner, { ...limitsFor(WINDOW, 0), reserve: checkpoint.reserve }),
    checkpoint,
    {
      context,
      intake: new Intake(context, []),
      reader: new RecordReader(context, learner),
      tidy: () => {},
      signal: new AbortController().signal,
    },
  )
  const held = new Set(window?.labelled().map(({ id, label }) => `${id} ${label}`))
  const expected = unboundedWindow(await logged(broker, topics, learner), WINDOW)
  const shared = expected.filter(({ id, label }) => held.has(`${id} ${label}`)).length
  return expected.length + held.size - 2 * shared
}
