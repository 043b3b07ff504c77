import type { TargetedFocusEvent, VNode } from 'preact'
import { useState } from 'preact/hooks'
import type { ListedPrediction, Stats } from '../../api/responses.ts'
import { type Filters, useFeed } from '../feed.ts'
import { clock } from '../format.ts'
import { Choice, classOptions, Search, Select } from '../parts/controls.tsx'
import { Card, Empty, Waiting } from '../parts/layout.tsx'
import { type Classes, ClassMark, PredictedClass, placeOf, ReportName } from '../parts/marks.tsx'
import { ReportSheet } from '../parts/report-sheet.tsx'

function Row({ item, classes, onOpen }: { item: ListedPrediction; classes: Classes; onOpen(): void }): VNode {
  const { label, prediction, results, inSample } = item
  return (
    <tr>
      <td>
        <ReportName of={item} onOpen={onOpen} />
      </td>
      <td>
        <PredictedClass of={item} classes={classes} />
        <span class="detail">
          model {item.modelVersion}
          {inSample && ' · in-sample'}
        </span>
      </td>
      <td>
        <ClassMark of={label}>{results ?? 'None yet'}</ClassMark>
        {(label ?? prediction) !== prediction && <span class="detail disagrees">≠ disagrees</span>}
      </td>
      <td class="number note if-wide">{clock(item.scoredAt)}</td>
    </tr>
  )
}

export function LiveFeed({ stats }: { stats: Stats }): VNode {
  const { classes } = stats
  const [search, setSearch] = useState('')
  const [shown, setShown] = useState('')
  const [paused, setPaused] = useState(false)
  const [opened, setOpened] = useState<ListedPrediction>()
  // Rows must not move from under someone who is tabbing through them.
  const [browsing, setBrowsing] = useState(false)
  const onFocusIn = ({ target }: TargetedFocusEvent<HTMLElement>): void =>
    setBrowsing((target as Element).matches(':focus-visible'))

  const filters: Filters =
    shown === 'disagreeing'
      ? { search, prediction: '', disagreeing: 'true' }
      : { search, prediction: shown, disagreeing: '' }
  const still = paused || browsing || opened !== undefined
  const { rows, sampling } = useFeed(filters, still)
  const note = still
    ? `Paused${paused ? '' : ' while you are in the list'}. Scoring goes on, and so do the counts.`
    : sampling
      ? 'A sample, as they arrive too fast to read. The counts are exact.'
      : 'Newest first. Open one to see the reasons.'

  const hasMany = classes.length > 2
  const Chooser = hasMany ? Select : Choice
  const pause = (
    <button type="button" class="pause" onClick={() => setPaused(!paused)}>
      {paused ? 'Resume' : 'Pause'}
    </button>
  )
  return (
    <Card title="Predictions" note={note} actions={pause}>
      <div class="toolbar">
        <Chooser
          name="Show"
          value={shown}
          options={[
            ['', 'All'],
            ...(hasMany ? [] : classes.map((name, label): [string, string] => [String(label), name])),
            ['disagreeing', 'Disagreeing'],
            ...(hasMany ? classOptions(classes) : []),
          ]}
          onChange={setShown}
        />
        <Search value={search} onChange={setSearch} />
      </div>
      {rows?.length === 0 &&
        (search || shown ? <Empty title="No recent prediction matches" /> : <Waiting stats={stats} />)}
      {rows && rows.length > 0 && (
        <table class="reports feed" onFocusIn={onFocusIn} onFocusOut={() => setBrowsing(false)}>
          <thead>
            <tr>
              <th>Report</th>
              <th>Model says</th>
              <th>Recorded</th>
              <th class="number if-wide">Scored</th>
            </tr>
          </thead>
          <tbody>
            {rows.map((item) => (
              <Row key={placeOf(item)} item={item} classes={classes} onOpen={() => setOpened(item)} />
            ))}
          </tbody>
        </table>
      )}
      {opened && <ReportSheet item={opened} classes={classes} onClose={() => setOpened(undefined)} />}
    </Card>
  )
}
