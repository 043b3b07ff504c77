// What the trainer's window must hold, worked out with plain lists. It shares no code with the trainer.

export interface Logged {
  kind: 'report' | 'outcome'
  id: string
  /** The class that its result names, if any. */
  label: number | null
  /** A report's own date, in milliseconds. */
  date?: number | undefined
  timestamp: number
  partition: number
  offset: number
}

export interface Limits {
  size: number
  reserve: number
  waiting: number
}

export type Example<Report> = Report & { label: number }

const byStamp = (a: Logged, b: Logged): number =>
  a.timestamp - b.timestamp || a.partition - b.partition || a.offset - b.offset
const timeOf = ({ date, timestamp }: Logged): number =>
  date !== undefined && date <= timestamp ? date : timestamp
const byRank = (a: Logged, b: Logged): number =>
  timeOf(a) - timeOf(b) || Number(a.id > b.id) - Number(a.id < b.id)

/** Each id's latest report, labelled by its latest outcome or else by itself, oldest first. */
function labelled<Record extends Logged>(records: readonly Record[]): Example<Record>[] {
  const latest = (kind: Logged['kind']): Map<string, Record> =>
    new Map(
      records
        .filter((each) => each.kind === kind)
        .sort(byStamp)
        .map((each) => [each.id, each]),
    )
  const outcomes = latest('outcome')
  return [...latest('report').values()]
    .map((report) => ({ ...report, label: (outcomes.get(report.id) ?? report).label }))
    .filter((report): report is Example<Record> => report.label !== null)
    .sort(byRank)
}

/** The window, where nothing has to be forgotten: the latest labelled reports. */
export function unboundedWindow<Record extends Logged>(
  records: readonly Record[],
  size: number,
): Example<Record>[] {
  return labelled(records).slice(-size)
}

/** The window, where records are taken in the order of their timestamps, and only so many are remembered. */
export function referenceWindow<Record extends Logged>(
  records: readonly Record[],
  limits: Limits,
): Example<Record>[] {
  const { size, reserve, waiting } = limits
  let kept: Record[] = []
  let watermark: Logged | undefined
  const forgetAllBut = (most: number, some: Record[]): void => {
    const oldest = some.sort(byStamp).slice(0, Math.max(0, some.length - most))
    kept = kept.filter((each) => !oldest.includes(each))
  }
  for (const record of records.toSorted(byStamp)) {
    kept = [...kept.filter(({ kind, id }) => kind !== record.kind || id !== record.id), record]
    const isAbove = (each: Logged): boolean =>
      each.kind === 'outcome' || !watermark || byRank(each, watermark) > 0
    watermark = labelled(kept.filter(isAbove)).at(-size - reserve - 1) ?? watermark
    kept = kept.filter(isAbove)

    const examples = labelled(kept)
    if (watermark && examples.length < size && reserve < waiting)
      return referenceWindow(records, { ...limits, reserve: waiting })
    forgetAllBut(
      waiting,
      kept.filter(({ kind, id }) => kind === 'report' && !examples.some((each) => each.id === id)),
    )
    const hasReport = (id: string): boolean => kept.some((each) => each.kind === 'report' && each.id === id)
    const loose = kept.filter(({ id }) => !hasReport(id))
    forgetAllBut(
      waiting,
      loose.filter(({ label }) => label === null),
    )
    forgetAllBut(
      waiting,
      loose.filter(({ label }) => label !== null),
    )
  }
  return unboundedWindow(kept, size)
}
