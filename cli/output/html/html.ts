/** Markup that is safe to put in a page. Only `html` makes it, so text cannot become markup by accident. */
class Markup {
  readonly source: string

  constructor(source: string) {
    this.source = source
  }
}

export type Html = Markup
export type Content = Html | string | number | null | undefined | false | readonly Content[]

function render(content: Content): string {
  if (content instanceof Markup) return content.source
  if (Array.isArray(content)) return content.map(render).join('')
  if (content === null || content === undefined || content === false) return ''
  return String(content).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`)
}

/** A template whose values are escaped, unless they are markup already. */
export function html(strings: TemplateStringsArray, ...values: Content[]): Html {
  return new Markup(strings.reduce((source, string, i) => source + render(values[i - 1]) + string))
}
