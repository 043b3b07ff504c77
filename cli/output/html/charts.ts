import { count, oneLine } from '../../../base/text/terminal.ts'
import { percent } from '../figures.ts'
import { type Html, html } from './html.ts'

/** Okabe and Ito's colours, which stay distinct to the colour-blind. */
const COLOURS = ['#0072b2', '#d55e00', '#009e73', '#e69f00', '#56b4e9', '#cc79a7', '#f0e442', '#8c8c8c']
const REFERENCE_COLOUR = '#8c8c8c'

function legendItem(colour: string, label: string): Html {
  const swatch = html`<svg width="12" height="12" aria-hidden="true"><rect width="12" height="12" rx="2" fill="${colour}"/></svg>`
  return html`<li>${swatch}${label}</li>`
}

/** Slices beyond the number of colours are merged, so give the largest first. */
export function pieChart(title: string, slices: readonly [label: string, value: number][]): Html {
  const sum = (some: typeof slices): number => some.reduce((total, [, value]) => total + value, 0)
  const most = COLOURS.length - 1
  const shown: typeof slices =
    slices.length > COLOURS.length ? [...slices.slice(0, most), ['others', sum(slices.slice(most))]] : slices
  const total = sum(slices)
  if (total === 0) return html`<p>There is nothing to draw.</p>`
  const rim = (share: number): string =>
    `${(100 * Math.sin(2 * Math.PI * share)).toFixed(2)} ${(-100 * Math.cos(2 * Math.PI * share)).toFixed(2)}`
  const labels = shown.map(
    ([label, value]) => `${oneLine(label, 40)}: ${count(value)} (${percent(value / total)})`,
  )
  const wedges = shown.map((_, i) => {
    const [from, to] = [sum(shown.slice(0, i)) / total, sum(shown.slice(0, i + 1)) / total]
    // Two arcs, since one cannot close a full circle.
    const path = `M0 0L${rim(from)}A100 100 0 0 1 ${rim((from + to) / 2)}A100 100 0 0 1 ${rim(to)}Z`
    return html`<path d="${path}" fill="${COLOURS[i]}"><title>${labels[i]}</title></path>`
  })
  return html`<figure class="pie">
<svg role="img" aria-label="${title}" viewBox="-101 -101 202 202" width="190" height="190">${wedges}</svg>
<ul class="legend">${labels.map((label, i) => legendItem(COLOURS[i], label))}</ul>
</figure>`
}

export interface Axis {
  label: string
  /** Left out, it is taken from the points. */
  range?: [number, number]
  /** Writes a tick's value, such as a time as a date. */
  format?: (value: number) => string
}

export interface Series {
  name: string
  /** A null leaves a gap in the line. */
  points: readonly (readonly [x: number, y: number | null])[]
  /** `reference` is grey and dashed; `dots` marks each point. */
  style?: 'line' | 'dots' | 'reference'
}

export interface LineChart {
  /** For screen readers. */
  title: string
  x: Axis
  y: Axis
  series: readonly Series[]
  /** Labelled upright lines. */
  marks?: readonly { x: number; label: string }[]
  width?: number
}

const HEIGHT = 340
const MARGIN = { left: 56, right: 36, top: 18, bottom: 44 }

/** Where values go between two pixel positions, and round values to label. */
function scaleOf(
  axis: Axis,
  values: number[],
  from: number,
  to: number,
): { at(value: number): number; ticks: number[] } {
  const least = axis.range?.[0] ?? values.reduce((a, b) => Math.min(a, b), values[0] ?? 0)
  const most = axis.range?.[1] ?? values.reduce((a, b) => Math.max(a, b), least)
  const span = most - least || 1
  const power = 10 ** Math.floor(Math.log10(span / 5))
  const step = power * ([1, 2, 5].find((multiple) => span / (multiple * power) <= 6) ?? 10)
  const ticks = Array.from({ length: 8 }, (_, i) =>
    Number(((Math.ceil(least / step) + i) * step).toPrecision(12)),
  )
  return {
    at: (value) => Math.round(10 * (from + ((value - least) / span) * (to - from))) / 10,
    ticks: ticks.filter((tick) => tick <= least + span * (1 + 1e-9)),
  }
}

export function lineChart({ title, x, y, series, marks = [], width = 460 }: LineChart): Html {
  const [left, right, top, bottom] = [MARGIN.left, width - MARGIN.right, MARGIN.top, HEIGHT - MARGIN.bottom]
  const points = series.flatMap((line) => line.points)
  const across = scaleOf(
    x,
    points.map((point) => point[0]),
    left,
    right,
  )
  const up = scaleOf(
    y,
    points.flatMap((point) => point[1] ?? []),
    bottom,
    top,
  )
  const colours = series.map(({ style }, i) =>
    style === 'reference' ? REFERENCE_COLOUR : COLOURS[i % COLOURS.length],
  )

  const upright = (at: number): Html => html`x1="${at}" x2="${at}" y1="${top}" y2="${bottom}"`
  const grid = [
    across.ticks.map(
      (tick) => html`<line class="grid" ${upright(across.at(tick))}/>
<text x="${across.at(tick)}" y="${bottom + 17}" text-anchor="middle">${x.format?.(tick) ?? tick}</text>`,
    ),
    up.ticks.map(
      (tick) => html`<line class="grid" x1="${left}" x2="${right}" y1="${up.at(tick)}" y2="${up.at(tick)}"/>
<text x="${left - 7}" y="${up.at(tick) + 4}" text-anchor="end">${y.format?.(tick) ?? tick}</text>`,
    ),
    marks.map(
      (mark) => html`<line ${upright(across.at(mark.x))} stroke="${REFERENCE_COLOUR}" stroke-dasharray="2 3"/>
<text x="${across.at(mark.x)}" y="${top - 5}" text-anchor="middle">${mark.label}</text>`,
    ),
  ]
  const lines = series.map(({ points, style }, i) => {
    const steps = points.map(([px, py], at) => {
      if (py === null) return ''
      const place = `${across.at(px)} ${up.at(py)}`
      // A step of no length is drawn as a dot, so a point between two gaps still shows.
      return (points[at - 1]?.[1] ?? null) === null ? `M${place}h0` : `L${place}`
    })
    // Points that land on the same spot are drawn once, which bounds the page's size.
    const path = steps.filter((step, at) => step !== steps[at - 1]).join('')
    const dot = ([px, py]: Series['points'][number]): Html | false =>
      py !== null && html`<circle cx="${across.at(px)}" cy="${up.at(py)}" r="3.5" fill="${colours[i]}"/>`
    return html`<path d="${path}" fill="none" stroke="${colours[i]}" stroke-width="2" stroke-linecap="round"
stroke-dasharray="${style === 'reference' ? '4 6' : 'none'}"/>${style === 'dots' && points.map(dot)}`
  })
  return html`<figure>
<svg role="img" aria-label="${title}" viewBox="0 0 ${width} ${HEIGHT}" width="${width}" height="${HEIGHT}">${grid}${lines}
<text x="${(left + right) / 2}" y="${HEIGHT - 6}" text-anchor="middle">${x.label}</text>
<text transform="translate(13 ${(top + bottom) / 2}) rotate(-90)" text-anchor="middle">${y.label}</text></svg>
<ul class="legend row">${series.map(({ name }, i) => legendItem(colours[i], name))}</ul>
</figure>`
}
