import type { VNode } from 'preact'
import type { ModelPage, Stats } from '../../api/responses.ts'
import { post } from '../api.ts'
import { count, counted, moment, percent } from '../format.ts'
import { useAction, useFetched } from '../hooks.ts'
import { Card, Problem, Waiting } from '../parts/layout.tsx'

type Version = ModelPage['items'][number]

const REFRESH_MS = 2000

function Rejections({ of: { rejected, rejections } }: { of: Version }): VNode {
  return (
    <details>
      <summary>
        {counted(rejected, 'challenger')} rejected
        {rejected > rejections.length && `; the latest ${rejections.length}`}
      </summary>
      <ul class="rejections">
        {rejections.toReversed().map(({ at, reason }) => (
          <li key={at}>
            <span class="note">{moment(at)}</span> {reason}
          </li>
        ))}
      </ul>
    </details>
  )
}

interface EntryProps {
  of: Version
  stats: Stats
  newerThanActive: boolean
  onActivate(): void
}

function TailRecord({ of, stats, newerThanActive, onActivate }: EntryProps): VNode {
  const { version, active, held, preset, examples, decision } = of
  const { holdout } = decision
  const live = stats.quality.byVersion.find((each) => each.version === version)
  return (
    <li class={active ? 'version active' : 'version'}>
      <div>
        <h3>
          Model {version} {active && <span class="tag current">{held ? 'Active, held' : 'Active'}</span>}
        </h3>
        <p class="note">
          {preset} · {counted(examples, 'example')}
        </p>
      </div>
      <div>
        <p>
          <b>{decision.outcome === 'published' ? 'Published' : 'Promoted'}</b>{' '}
          <span class="note">{moment(decision.at)}</span>
        </p>
        <p>
          {decision.reason}
          {holdout &&
            holdout.challengerLoss > holdout.activeLoss &&
            ` A loss higher by up to ${holdout.margin} is allowed.`}
        </p>
        {live && live.rows > 0 && (
          <p class="note">
            Live, it was right on {percent(live.accuracy)} of {count(live.rows)}, against a baseline of{' '}
            {percent(live.majorityAccuracy)}.
          </p>
        )}
        {of.rejected > 0 && <Rejections of={of} />}
      </div>
      {!active && (
        <button type="button" onClick={onActivate}>
          {newerThanActive ? 'Return' : 'Roll back'} to {version}
        </button>
      )}
    </li>
  )
}

export function Models({ stats }: { stats: Stats }): VNode {
  const { data, reload } = useFetched<ModelPage>('v1/models?limit=1000', REFRESH_MS)
  const { error, run } = useAction()
  if (!data || data.active === null) return <Card title="Models">{data && <Waiting stats={stats} />}</Card>

  const { active, held } = data
  const change = (path: string): void => run(() => post(`v1/models/${path}`).then(reload))
  const activate = (version: number): void => {
    if (confirm(`Make model ${version} active on every scorer? It stays until you resume promotion.`))
      change(`${version}/rollback`)
  }
  const resume = (
    <button type="button" class="primary" onClick={() => change('resume')}>
      Resume promotion
    </button>
  )
  const { trainer } = stats
  return (
    <>
      <Problem message={error} />
      <Card
        title={held ? `Model ${active} is active, and held` : `Model ${active} is active`}
        note={
          held
            ? 'A person chose it, so the trainer leaves it alone until promotion is resumed.'
            : 'The trainer refits as results arrive. A challenger takes over only if it is no worse, within a margin, on results that neither model has seen.'
        }
        actions={held && resume}
      >
        {trainer && (
          <p class="card-body">
            <span class="note">The trainer, at {moment(trainer.at)}:</span> {trainer.status}
          </p>
        )}
      </Card>
      <Card title="Versions" note="Newest first. Rolling back switches every scorer, and holds that version.">
        <ol class="versions">
          {data.items.map((each) => (
            <TailRecord
              key={each.version}
              of={each}
              stats={stats}
              newerThanActive={each.version > active}
              onActivate={() => activate(each.version)}
            />
          ))}
        </ol>
      </Card>
    </>
  )
}
