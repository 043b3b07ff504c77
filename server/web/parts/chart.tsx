import type { VNode } from 'preact'
import { useLayoutEffect, useRef, useState } from 'preact/hooks'
import uPlot from 'uplot'
import { clock, moment } from '../format.ts'

const DASHES = { solid: [], dashed: [6, 4], dotted: [2, 3] }
const FONT_PX = 11
const DAY_MS = 86_400_000

export interface Line {
  name: string
  values: (number | null)[]
  /** Lines differ by their dashes, and each kind has its own colour too. */
  kind: keyof typeof DASHES
  filled?: boolean
}

interface ChartProps {
  /** What a reader who cannot see the chart should know. */
  summary: string
  times: number[]
  lines: Line[]
  /** Dotted vertical lines, each with a short label. */
  events?: { at: number; label: string }[]
  /** A level line. */
  limit?: number
  height: number
  range(least: number, most: number): [number, number]
  format(value: number | null): string
}

function colour(plot: uPlot, name: string): string {
  return getComputedStyle(plot.root).getPropertyValue(`--${name}`)
}

function drawMarks(plot: uPlot, { events = [], limit }: ChartProps): void {
  const { ctx, bbox } = plot
  const px = uPlot.pxRatio
  ctx.save()
  ctx.lineWidth = px
  ctx.font = `${FONT_PX * px}px ${getComputedStyle(plot.root).fontFamily}`
  ctx.textAlign = 'center'
  ctx.textBaseline = 'bottom'
  ctx.fillStyle = colour(plot, 'muted')
  ctx.strokeStyle = colour(plot, 'control')
  ctx.setLineDash([2 * px, 3 * px])
  ctx.beginPath()
  let free = 0
  for (const { at, label } of events) {
    const x = Math.round(plot.valToPos(at, 'x', true)) + 0.5
    ctx.moveTo(x, bbox.top)
    ctx.lineTo(x, bbox.top + bbox.height)
    const half = ctx.measureText(label).width / 2 + 3 * px
    if (x - half < free) continue
    ctx.fillText(label, x, bbox.top - 6 * px)
    free = x + half
  }
  ctx.stroke()
  if (limit !== undefined) {
    ctx.fillStyle = colour(plot, 'warning')
    ctx.fillRect(bbox.left, Math.round(plot.valToPos(limit, 'y', true)), bbox.width, px)
  }
  ctx.restore()
}

/** `latest` gives the props of the last render, since the plot outlives them. */
function optionsOf(
  box: HTMLElement,
  latest: () => ChartProps,
  onPoint: (index?: number) => void,
): uPlot.Options {
  const { height, lines, events } = latest()
  const axis: uPlot.Axis = {
    font: `${FONT_PX}px ${getComputedStyle(box).fontFamily}`,
    stroke: (plot) => colour(plot, 'muted'),
    ticks: { show: false },
    grid: { width: 1, stroke: (plot) => colour(plot, 'rule') },
  }
  const timeLabel = (ms: number, step: number): string =>
    step >= DAY_MS / 4
      ? new Date(ms).toLocaleString('en-GB', {
          day: 'numeric',
          month: 'short',
          hour: step < DAY_MS ? '2-digit' : undefined,
        })
      : `${clock(ms)}${step < 1000 ? `.${String(ms % 1000).padStart(3, '0')}` : ''}`
  return {
    width: box.clientWidth,
    height,
    ms: 1,
    padding: [events ? 22 : 8, 24, 0, 0],
    legend: { show: false },
    cursor: { y: false, drag: { x: false, y: false }, points: { show: false } },
    scales: {
      x: { range: (_, first, last) => (first === last ? [first - 1000, last + 1000] : [first, last]) },
      y: { range: (_, least, most) => latest().range(least ?? 0, most ?? 1) },
    },
    axes: [
      {
        ...axis,
        size: 24,
        space: 90,
        grid: { show: false },
        values: (_, ticks, __, ___, step) => ticks.map((ms) => timeLabel(ms, step)),
      },
      {
        ...axis,
        size: 52,
        space: 28,
        values: (_, ticks) => ticks.map((tick) => latest().format(tick).replace('.0%', '%')),
      },
    ],
    series: [
      {},
      ...lines.map(
        ({ kind, filled }): uPlot.Series => ({
          width: kind === 'solid' ? 2 : 1.5,
          dash: DASHES[kind].map((length) => length * uPlot.pxRatio),
          stroke: (plot) => colour(plot, `line-${kind}`),
          fill: filled ? (plot) => colour(plot, 'line-fill') : undefined,
          points: { show: () => latest().times.length < 3 },
        }),
      ),
    ],
    hooks: {
      draw: [(plot) => drawMarks(plot, latest())],
      setCursor: [({ cursor }) => onPoint(cursor.idx ?? undefined)],
    },
  }
}

/** Lines over time. The legend reads out the last values, or those under the pointer. */
export function Chart(props: ChartProps): VNode {
  const { summary, times, lines, format } = props
  const box = useRef<HTMLDivElement>(null)
  const plot = useRef<uPlot | undefined>(undefined)
  const latest = useRef(props)
  const [pointedAt, setPointedAt] = useState<number>()
  latest.current = props

  useLayoutEffect(() => {
    const element = box.current as HTMLDivElement
    const made = new uPlot(
      optionsOf(element, () => latest.current, setPointedAt),
      undefined,
      element,
    )
    const sizes = new ResizeObserver(() => made.setSize({ width: element.clientWidth, height: made.height }))
    const scheme = matchMedia('(prefers-color-scheme: dark)')
    scheme.onchange = () => made.redraw()
    sizes.observe(element)
    plot.current = made
    return () => {
      scheme.onchange = null
      sizes.disconnect()
      made.destroy()
    }
  }, [])
  useLayoutEffect(() => plot.current?.setData([times, ...lines.map(({ values }) => values)]), [times, lines])

  const index = Math.min(pointedAt ?? times.length, times.length - 1)
  return (
    <div class="chart">
      <div ref={box} role="img" aria-label={summary} style={{ height: `${props.height}px` }} />
      <p class="legend">
        {lines.map(({ name, kind, values }) => (
          <span key={name} class={`key ${kind}`}>
            {name} <b>{format(values[index])}</b>
          </span>
        ))}
        <span>at {moment(times[index])}</span>
      </p>
    </div>
  )
}
