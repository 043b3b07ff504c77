import fc from 'fast-check'
import { describe, expect, test } from 'vitest'
import { presetRecipe } from '../../../ml/pipeline/recipe.ts'
import { Learner } from '../../../ml/training/learner.ts'
import { Merge } from '../../../processors/trainer/window/merge.ts'
import { limitsFor, Window } from '../../../processors/trainer/window/window.ts'
import { decoded } from '../../../schemas/codec/encoded-inspection.ts'
import { encodeAvro } from '../../../schemas/codec/encoders.ts'
import { InspectionView } from '../../../schemas/codec/inspection-view.ts'
import { inspection } from '../../../schemas/records.ts'
import { unboundedWindow } from '../../../tools/rig/reference-window.ts'
import { reports } from '../../support/reports.ts'

const learner = new Learner(presetRecipe('spark'))
const NOW = Date.parse('2024-06-01T12:00Z')
const day = (n) => new Date(Date.parse('2024-01-01') + n * 864e5).toISOString().slice(0, 10)
const contents = (window) => window.labelled().map(({ id, label }) => `${id}:${label}`)

function play(events, { size, ...options }) {
  const window = new Window(learner, limitsFor(size, 1), options)
  for (const { kind, stamp, ...fields } of events) {
    if (kind === 'report') window.addReport(inspection(fields), stamp)
    else window.addOutcome(fields, stamp)
    // Looking on the way must not change what is seen at the end.
    if (events.length < 1000 && stamp.offset % 7 === 0) window.labelled()
  }
  return window
}

const stamped = (events) =>
  events.map((event, offset) => ({
    stamp: { topic: event.kind, timestamp: NOW + offset, partition: 0, offset },
    ...event,
  }))
const report = (id, results, date = day(0)) => ({ kind: 'report', id, results, date })
const outcome = (id, results) => ({ kind: 'outcome', id, results })

function defined(events, size) {
  const logged = ({ kind, id, results, date, stamp }) => ({
    kind,
    id,
    label: learner.dataset.labelOf(results),
    date: Date.parse(date),
    ...stamp,
  })
  return unboundedWindow(events.map(logged), size).map(({ id, label }) => `${id}:${label}`)
}

const histories = (results) =>
  fc
    .array(fc.tuple(fc.constantFrom('report', 'outcome'), fc.nat(40), fc.constantFrom(...results)), {
      minLength: 20,
      maxLength: 150,
    })
    .map((events) =>
      stamped(
        events.map(([kind, n, result]) => ({ kind, id: `r${n}`, results: result, date: day((n * 7) % 13) })),
      ),
    )
const inAnyOrder = (events) =>
  fc.tuple(fc.constant(events), fc.shuffledSubarray(events, { minLength: events.length }))

describe('the window', () => {
  test('is the latest labelled ids, in whatever order the records come', () => {
    fc.assert(
      fc.property(
        histories(['Pass', 'Fail']).chain(inAnyOrder),
        fc.integer({ min: 2, max: 30 }),
        ([events, shuffled], size) => {
          expect(contents(play(shuffled, { size }))).toEqual(defined(events, size))
        },
      ),
      { seed: 1, numRuns: 300 },
    )
  })

  test('follows withdrawals and late labels in whatever order they come', () => {
    fc.assert(
      fc.property(histories(['Pass', 'Fail', null, 'No Entry']).chain(inAnyOrder), ([events, shuffled]) => {
        expect(contents(play(shuffled, { size: 50 }))).toEqual(defined(events, 50))
      }),
      { seed: 2, numRuns: 300 },
    )
  })

  test('keeps a correction and a withdrawal while their reports are out of the window', () => {
    const others = Array.from({ length: 20 }, (_, i) => report(`z${i}`, 'Pass'))
    const again = (id) => report(id, 'Pass', day(9))
    const events = [
      report('a', 'Pass'),
      outcome('a', 'Fail'),
      report('b', 'Pass'),
      outcome('b', null),
      ...others,
    ]
    expect(contents(play(stamped([...events, again('a'), again('b')]), { size: 2 }))).toEqual(['z9:1', 'a:0'])
  })

  test('keeps a correction when the report is produced again', () => {
    expect(
      contents(play(stamped([report('a', 'Pass'), outcome('a', 'Fail'), report('a', 'Pass')]), { size: 5 })),
    ).toEqual(['a:0'])
  })

  test('fills the place of a withdrawn label from its reserve', () => {
    const events = [...['a', 'b', 'c'].map((id) => report(id, 'Pass')), outcome('c', null)]
    expect(contents(play(stamped(events), { size: 2 }))).toEqual(['a:1', 'b:1'])
  })

  test("gives a missing or future date the record's timestamp", () => {
    const window = play(stamped([report('future', 'Pass', '2999-01-01'), report('none', 'Pass', null)]), {
      size: 5,
    })
    expect(window.labelled().map(({ time }) => time)).toEqual([NOW, NOW + 1])
  })

  test('takes a date that is the very time of its record for a date', () => {
    const stamp = { topic: 'report', timestamp: Date.parse(day(3)), partition: 0, offset: 0 }
    expect(play([{ ...report('a', 'Pass', day(3)), stamp }], { size: 5 }).labelled()).toMatchObject([
      { dated: true },
    ])
  })

  test('is not changed by reading a record again, nor by the last report to have left', () => {
    const events = stamped([...'abcd'].map((id, i) => report(id, 'Pass', day(i))))
    const window = play(events, { size: 1 })
    const [before, revision] = [window.withReserve(), window.revision]
    const again = stamped([...events, report('a', 'Pass', day(0))])
    for (const { kind: _, stamp, ...fields } of [again[3], again[4]])
      window.addReport(inspection(fields), stamp)
    expect([window.size, window.revision]).toEqual([1, revision])
    expect(window.withReserve().every((entry, i) => entry === before[i])).toBe(true)
  })

  test('has changed when a labelled report comes again with no label, and not when an unlabelled one does', () => {
    const revisionAfter = (...results) =>
      play(stamped(results.map((each) => report('a', each))), { size: 5 }).revision
    expect(revisionAfter('Pass', null)).toBeGreaterThan(revisionAfter('Pass'))
    expect(revisionAfter(null, null)).toBe(revisionAfter(null))
  })

  test('orders records of one time by their topics, and otherwise by time', () => {
    const at = (topic, timestamp, offset) => ({ topic, timestamp, partition: 0, offset })
    const labelAfter = (...stamps) =>
      contents(
        play(
          [
            ...stamped([report('a', null)]),
            ...['Fail', 'Pass'].map((results, i) => ({ ...outcome('a', results), stamp: stamps[i] })),
          ],
          { size: 5 },
        ),
      )
    expect(labelAfter(at('y', NOW, 0), at('x', NOW, 1))).toEqual(['a:0'])
    expect(labelAfter(at('x', NOW, 1), at('y', NOW, 0))).toEqual(['a:1'])
    expect(labelAfter(at('x', NOW + 1, 0), at('x', NOW, 1))).toEqual(['a:0'])
  })

  test.each([
    ['before its report', [outcome('a', 'Fail'), report('a', null)]],
    ['after its report', [report('a', null), outcome('a', 'Fail')]],
  ])(
    'does not count an outcome that came %s as waiting once that has left, nor any later one',
    (_, start) => {
      const newer = [...'bcd'].map((id) => report(id, 'Pass', day(1)))
      const waiting = (...more) => play(stamped([...start, ...newer, ...more]), { size: 1 }).waiting.outcomes
      expect([waiting(), waiting(outcome('a', 'Pass')), waiting(outcome('z', 'Pass'))]).toEqual([0, 0, 1])
    },
  )

  test('counts a report as expired only if it came with no result', () => {
    const expired = []
    const window = new Window(
      learner,
      { size: 5, reserve: 1, waiting: 1 },
      { onExpired: (side) => expired.push(side) },
    )
    const counts = stamped([report('a', 'No Entry'), report('b', null), report('c', null)]).map(
      ({ kind: _, stamp, ...fields }) => {
        window.addReport(inspection(fields), stamp)
        return expired.length
      },
    )
    expect(counts).toEqual([0, 0, 1])
  })

  test('gives the room of a report that has left to a new one, and only that', async () => {
    const text = (i) => `report ${i}`
    const events = Array.from({ length: 30 }, (_, i) => ({
      ...report(`r${i}`, i % 3 ? 'Pass' : null, day(i)),
      violations: text(i),
    }))
    const window = play(stamped(events), { size: 4 })
    const held = window.labelled()
    expect(Math.max(...held.map(({ features }) => features))).toBeLessThanOrEqual(6)
    expect([...(await window.pack(held)).features]).toEqual(
      held.flatMap(({ id }) => [...learner.featurize(inspection({ id, violations: text(id.slice(1)) }))]),
    )
  })

  test('holds the same of a report whether or not it is decoded, and whenever its label comes', () => {
    const fields = new Learner(presetRecipe('default'))
    const view = new InspectionView(fields.inputColumns)
    const records = reports(0, 60).map((record, i) => ({
      ...record,
      violations: i % 4 ? record.violations : 'Éclairs',
      results: i % 3 ? record.results : null,
    }))
    const [plain, lazy, brief] = [0, 1, 2].map(() => new Window(fields, limitsFor(100, 1)))
    for (const [offset, record] of records.entries()) {
      const origin = { topic: 'reports', timestamp: 2e12, partition: 0, offset }
      const value = encodeAvro('inspection', record)
      plain.addReport(record, origin)
      lazy.addEncodedReport(view.read(value, 10), origin)
      brief.addEncodedReport(view.read(value, 10), origin, false)
    }
    const held = (window) => {
      for (const [offset, { id }] of records.entries())
        window.addOutcome(
          { id, results: 'Fail' },
          { topic: 'outcomes', timestamp: 2e12, partition: 0, offset },
        )
      return window
        .labelled()
        .map((entry) => ({ ...entry, record: entry.record && { ...decoded(entry.record) } }))
    }
    const expected = held(plain)
    expect(held(lazy)).toEqual(expected)
    const hadLabel = ({ results }) => fields.dataset.readLabel(results) !== null
    expect(held(brief)).toEqual(
      expected.map((entry) => ({ ...entry, record: hadLabel(entry) ? undefined : entry.record })),
    )
    expect(brief.withText.size).toBe(expected.filter((entry) => !hadLabel(entry)).length)
  })

  test('bounds what waits for a partner, expires the oldest first, and counts it', () => {
    const expired = { report: 0, outcome: 0 }
    const waiting = Array.from({ length: 35_000 }, (_, i) => [
      report(`r${i}`, null),
      outcome(`o${i}`, 'Pass'),
    ]).flat()
    const partners = [
      outcome('r0', 'Pass'),
      outcome('r25000', 'Fail'),
      report('o1', null),
      report('o34999', null),
    ]
    const window = play(stamped([...waiting, ...partners]), {
      size: 10,
      onExpired: (side) => expired[side]++,
    })
    expect(contents(window)).toEqual(['o34999:1', 'r25000:0'])
    expect(expired).toEqual({ report: 25_000, outcome: 25_001 })
    expect(window.waiting).toEqual({ reports: 10_000, outcomes: 9999 })
  })
})

test('the merge gives timestamp order, with one side fetched far ahead or far behind', () => {
  const timestamps = fc.array(fc.nat(1000), { maxLength: 30 }).map((all) => all.sort((a, b) => a - b))
  fc.assert(
    fc.property(
      fc.array(timestamps, { minLength: 2, maxLength: 4 }),
      fc.infiniteStream(fc.nat(9)),
      (logs, choices) => {
        const partitions = logs.map((log, partition) => ({
          topic: 't',
          partition,
          offset: 0,
          end: log.length,
          paused: false,
        }))
        const setPaused =
          (paused) =>
          ({ partition }) =>
            Object.assign(partitions[partition], { paused })
        const held = new Set()
        const release = (batch) => {
          expect(held.delete(batch)).toBe(true)
          for (const record of batch.records) record.timestamp = Number.NaN
        }
        const merge = new Merge({ partitions, pause: setPaused(true), resume: setPaused(false), release })
        const merged = []
        const total = logs.flat().length
        while (merged.length < total) {
          const open = partitions.filter(({ paused }) => !paused)
          const source = open[choices.next().value % open.length]
          const value = { length: 700_000 }
          const records =
            source.offset < source.end
              ? [{ offset: source.offset, timestamp: logs[source.partition][source.offset++], value }]
              : []
          const batch = { ...source, records }
          held.add(batch)
          for (const [, { timestamp }] of merge.add([batch])) merged.push(timestamp)
        }
        expect(held.size).toBe(0)
        expect(merged).toEqual(logs.flat().sort((a, b) => a - b))
      },
    ),
    { seed: 4 },
  )
})

test('the merge holds a record back until an idle partition has been heard from since', () => {
  const partitions = [0, 1].map((partition) => ({ topic: 't', partition, offset: 0, end: 0 }))
  const merge = new Merge({ partitions, release() {} })
  const heard = (partition, ...timestamps) => {
    const records = timestamps.map((timestamp) => ({ offset: partitions[partition].offset++, timestamp }))
    partitions[partition].end = partitions[partition].offset
    return [...merge.add([{ topic: 't', partition, records }])].map(([, { timestamp }]) => timestamp)
  }
  expect([heard(1), heard(0, 20), heard(1, 10), heard(0, 30), heard(1)]).toEqual([[], [], [10, 20], [], [30]])
})
