import type { VNode } from 'preact'
import { useEffect } from 'preact/hooks'
import type { Stats } from '../api/responses.ts'
import { useAddress } from './address.ts'
import { count } from './format.ts'
import { useFetched } from './hooks.ts'
import icon from './icon.svg'
import { Credit } from './parts/credit.tsx'
import { Empty } from './parts/layout.tsx'
import { Live } from './views/live.tsx'
import { Models } from './views/models.tsx'
import { Quality } from './views/quality.tsx'
import { Review } from './views/review.tsx'
import { SignIn } from './views/sign-in.tsx'
import { Summary } from './views/summary.tsx'
import { TryIt } from './views/try-it.tsx'

const STATS_MS = 1000

const VIEWS = [
  { id: 'live', title: 'Live', View: Live },
  { id: 'quality', title: 'Quality', View: Quality },
  { id: 'review', title: 'Review', View: Review },
  { id: 'summary', title: 'Summary', View: Summary },
  { id: 'models', title: 'Models', View: Models },
  { id: 'try', title: 'Try it', View: TryIt },
]

function paletteOf(classes: readonly string[]): string {
  if (classes.length > 2) return 'many-classes'
  return classes[0] === 'Fail' ? '' : 'other-classes'
}

function Purpose({ classes, inspections }: Pick<Stats, 'classes' | 'inspections'>): VNode {
  return (
    <p class="purpose">
      Reads each {inspections ? 'food-inspection report' : 'record'} as it arrives,{' '}
      {classes.length > 2 ? (
        <>
          sorts it into one of <b>{count(classes.length)} classes</b>
        </>
      ) : (
        <>
          says whether it supports <b>{classes[0] ?? 'one class'}</b> or <b>{classes[1] ?? 'another'}</b>
        </>
      )}
      , and flags those that were recorded otherwise. The model retrains itself as results come in.
    </p>
  )
}

function Tabs({ current, stats }: { current: string; stats: Stats }): VNode {
  const drifting = Object.values(stats.drift).some(({ firing }) => firing)
  return (
    <nav aria-label="Views">
      {VIEWS.map(({ id, title }) => (
        <a key={id} href={`#${id}`} aria-current={id === current ? 'page' : undefined}>
          {title}
          {id === 'review' && stats.review.open > 0 && <span class="tally">{count(stats.review.open)}</span>}
          {id === 'quality' && drifting && <span class="tally warning">drift</span>}
        </a>
      ))}
    </nav>
  )
}

export function App(): VNode {
  const { data, error, reload } = useFetched<Stats>('v1/stats', STATS_MS)
  const address = useAddress()
  const { id, title, View } = VIEWS.find((view) => view.id === address.view) ?? VIEWS[0]
  const locked = error?.status === 401
  const stats = locked ? undefined : data
  const trouble = locked ? undefined : (error?.message ?? stats?.trouble)
  const state = error ? 'Disconnected' : trouble ? 'Delayed' : stats ? 'Connected' : 'Connecting'
  useEffect(() => {
    document.title = `${title} · streamscore`
  }, [title])

  return (
    <div class={`page ${paletteOf(stats?.classes ?? [])}`}>
      <header>
        <div class="masthead">
          <h1>
            <img src={icon} alt="" width="28" height="28" />
            streamscore
          </h1>
          {stats && <Purpose classes={stats.classes} inspections={stats.inspections} />}
          {!locked && (
            <p class={`connection ${state.toLowerCase()}`} role="status">
              {state}
            </p>
          )}
        </div>
        {stats && <Tabs current={id} stats={stats} />}
      </header>
      <main>
        {trouble && (
          <p class="notice warning" role="alert">
            <b>{trouble}</b> Trying again{stats && '; what you see may be out of date'}.
          </p>
        )}
        {stats?.troubles.map(({ role, cause, message }) => (
          <p key={`${role}/${cause}/${message}`} class="notice warning" role="alert">
            <b>{role}:</b> {message}
          </p>
        ))}
        {stats?.synthetic && (
          <p class="notice">
            <b>This is a synthetic sample.</b> Its businesses and reports are invented, so its figures say
            nothing about real data. To use your own: <code>streamscore run FILE</code>
          </p>
        )}
        {locked ? (
          <SignIn onToken={reload} />
        ) : stats ? (
          <View stats={stats} />
        ) : (
          <Empty title="Connecting…" />
        )}
      </main>
      <footer>{stats?.inspections && !stats.synthetic && <Credit />}</footer>
    </div>
  )
}
