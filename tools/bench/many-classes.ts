// The general preset against fastText, on sets of many classes. It needs neither Kafka nor Spark.
import { execFile } from 'node:child_process'
import { writeFileSync } from 'node:fs'
import { basename, join } from 'node:path'
import { fileURLToPath } from 'node:url'
import { promisify } from 'node:util'
import { hashId } from '../../ml/model/id-set.ts'
import { type LabelledText, readLabelledTexts, type Split } from './labelled-texts.ts'
import type { Results } from './results.ts'

/** Times over the test rows, so that scoring takes long enough to measure. */
const PASSES = 20

export interface SetsBench {
  /** Folders, each with a train.csv and a test.csv. */
  sets: readonly string[]
  folder: string
  python: string
  repeats: number
  results: Results
}

const script = (name: string): string => fileURLToPath(new URL(name, import.meta.url))

/** fastText learns in the order of the rows, so a file that is sorted by label would be unfair to it. */
function shuffled(rows: readonly LabelledText[]): LabelledText[] {
  const keyed = rows.map((row, i) => ({ row, key: hashId(String(i))[0] }))
  return keyed.sort((a, b) => a.key - b.key).map(({ row }) => row)
}

/** The rows, and nine more for each that end as another of its class does. Plain copies would add no features. */
function tenfold(rows: readonly LabelledText[]): LabelledText[] {
  const byLabel = new Map<string, string[]>(rows.map(({ label }) => [label, []]))
  for (const { text, label } of rows) byLabel.get(label)?.push(text)
  return [...byLabel].flatMap(([label, texts]) =>
    texts.flatMap((text, i) =>
      Array.from({ length: 10 }, (_, shift) => {
        const other = texts[(i + shift) % texts.length]
        return { label, text: text.slice(0, text.length >> 1) + other.slice(other.length >> 1) }
      }),
    ),
  )
}

async function measure(
  { folder, results }: SetsBench,
  name: string,
  [program, file]: string[],
  split: Split,
): Promise<void> {
  const path = join(folder, 'rows.json')
  writeFileSync(
    path,
    JSON.stringify(split, (_, value) => (typeof value === 'string' ? value.toWellFormed() : value)),
  )
  const { stdout } = await promisify(execFile)(program, [file, path, String(PASSES)])
  const { correct, fitSeconds, scoreSeconds, modelBytes, peakKb } = JSON.parse(stdout)
  results.add(`${name}, accuracy, %`, (100 * correct) / split.test.length)
  results.add(`${name}, fit, CPU-s`, fitSeconds)
  results.add(`${name}, scoring, records/CPU-s`, (PASSES * split.test.length) / scoreSeconds)
  results.add(`${name}, model, MB`, modelBytes / 1e6)
  results.add(`${name}, peak MB`, peakKb / 1024)
}

export async function manyClasses(bench: SetsBench): Promise<void> {
  const ours = [process.execPath, script('./general-ours.js')]
  const fastText = [bench.python, script('./fasttext-peer.py')]
  for (const set of bench.sets) {
    const [train, test] = ['train.csv', 'test.csv'].map((name) => readLabelledTexts(join(set, name)))
    const split = { train: shuffled(train), test }
    for (let run = 0; run < bench.repeats; run++) {
      await measure(bench, `${basename(set)}, ours`, ours, split)
      await measure(bench, `${basename(set)}, fastText`, fastText, split)
    }
    await measure(bench, `${basename(set)}, ours, tenfold`, ours, { train: tenfold(split.train), test })
  }
}
