import { type Content, type Html, html } from './html.ts'

const STYLE = html`<style>
:root { color-scheme: light dark; --ink: #1c2128; --faint: #59636e; --rule: #d8dee4; --paper: #fff; }
@media (prefers-color-scheme: dark) { :root { --ink: #e6edf3; --faint: #9ea7b3; --rule: #363d47; --paper: #14181d; } }
body { font: 15px/1.5 system-ui, sans-serif; color: var(--ink); background: var(--paper); margin: 0; }
main { max-width: 64rem; margin: auto; padding: 2rem 1rem; }
h1 { font-size: 1.6rem; margin: 0; overflow-wrap: anywhere; }
h2 { font-size: 1.1rem; margin: 2rem 0 .6rem; }
p { color: var(--faint); margin: .3rem 0; overflow-wrap: anywhere; }
a { color: inherit; }
footer { margin-top: 2.5rem; font-size: .85rem; }
.warning { color: var(--ink); border-left: 4px solid #e69f00; padding: .4rem .8rem; margin-top: 1rem; }
.beside { display: grid; grid-template-columns: repeat(auto-fit, minmax(min(22rem, 100%), 1fr)); gap: 0 2.5rem; }
.beside > *, .pie > * { min-width: 0; }
.scroll { overflow-x: auto; }
table { border-collapse: collapse; width: 100%; font-variant-numeric: tabular-nums; }
th, td { text-align: left; vertical-align: top; padding: .35rem .6rem; border-bottom: 1px solid var(--rule); }
th { color: var(--faint); font-weight: 600; }
.number { text-align: right; }
td.number { white-space: nowrap; }
figure { margin: 0; }
svg { display: block; max-width: 100%; height: auto; }
svg text { fill: var(--faint); font-size: 12px; }
.grid { stroke: var(--rule); }
.pie { display: flex; flex-wrap: wrap; gap: 1.5rem; align-items: center; }
.legend { list-style: none; padding: 0; margin: .3rem 0; overflow-wrap: anywhere; }
.legend.row { display: flex; flex-wrap: wrap; gap: 0 1.2rem; }
.legend svg { display: inline; margin-right: .45rem; }
.report { border-top: 1px solid var(--rule); padding: .8rem 0; break-inside: avoid; overflow-wrap: anywhere; }
.report h3 { font-size: 1rem; margin: 0; }
.report b { color: var(--ink); }
.report ul { font-size: .85rem; margin: .4rem 0; padding-left: 1.2rem; }
.report li { margin: .3rem 0; }
summary { color: var(--faint); cursor: pointer; font-size: .85rem; }
mark { background: #e69f0040; color: inherit; border-bottom: 2px solid #e69f00; }
</style>`

const CREDIT = html`Where the records are Chicago's, they come from the City of Chicago, under its
<a href="https://www.chicago.gov/city/en/narr/foia/data_disclaimer.html">terms of use</a>.`

/** A whole page. It loads nothing and runs nothing, so it can be mailed or archived. */
export function page(title: string, classes: readonly string[], body: Content): string {
  const credit = classes.includes('Fail') && classes.includes('Pass') && CREDIT
  return html`<!doctype html>
<html lang="en">
<head>
<meta charset="utf-8">
<meta name="viewport" content="width=device-width, initial-scale=1">
<meta http-equiv="Content-Security-Policy" content="default-src 'none'; style-src 'unsafe-inline'">
<title>${title}</title>
${STYLE}
</head>
<body><main>
<h1>${title}</h1>
${body}
<footer><p>Made by streamscore. ${credit}</p></footer>
</main></body>
</html>
`.source
}

export function section(heading: string, ...content: Content[]): Html {
  return html`<section><h2>${heading}</h2>${content}</section>\n`
}

export function paragraph(...content: Content[]): Html {
  return html`<p>${content}</p>`
}

/** Side by side where the window is wide enough. */
export function beside(...sections: Content[]): Html {
  return html`<div class="beside">${sections}</div>`
}

/** Lets a name such as card_not_working wrap, so that it does not push other columns off the page. */
function breakable(cell: string | number | null): Content {
  return String(cell ?? '')
    .split(/(?<=_)/)
    .map((part, i) => (i === 0 ? part : html`<wbr>${part}`))
}

/** Columns of numbers or dates go right, and do not wrap. */
export function dataTable(
  headings: readonly string[],
  rows: readonly (readonly (string | number | null)[])[],
): Html {
  const kinds = headings.map((_, i) =>
    rows.every((row) => /^[-\d,.%]*$/.test(String(row[i] ?? ''))) ? 'number' : 'text',
  )
  const head = headings.map((heading, i) => html`<th scope="col" class="${kinds[i]}">${heading}</th>`)
  const body = rows.map(
    (row) => html`<tr>${row.map((cell, i) => html`<td class="${kinds[i]}">${breakable(cell)}</td>`)}</tr>\n`,
  )
  return html`<div class="scroll" tabindex="0"><table><thead><tr>${head}</tr></thead><tbody>${body}</tbody></table></div>`
}
