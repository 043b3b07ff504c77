// The part of SoQL that the poller uses, with the rules of Socrata's parser (socrata-platform/soql-reference).

export function refusal(code, message, status = 400) {
  return Object.assign(new Error(message), { code, status })
}

const TOKEN = /--.*|'(?:[^']|'')*'|`[^`]*`|:\*|:?\w+|[<>]=?|\S/g
const SIGNS = { '>': [1], '>=': [0, 1], '=': [0], '<': [-1], '<=': [-1, 0] }
/** A quoted value becomes a row's id or a moment only if it has the form of one. */
const FORMS = { ':id': /^row-/, ':updated_at': /^\d{4}-\d\d-\d\d(T\d\d:\d\d:\d\d(\.\d+)?Z?)?$/ }

/** Row ids are opaque: their order is not that of their text. */
function compare(column, a, b) {
  if (column === ':id') return Math.sign(Number.parseInt(a.slice(4), 10) - Number.parseInt(b.slice(4), 10))
  return a > b ? 1 : a < b ? -1 : 0
}

function parse(statement, columns) {
  const tokens = statement.match(TOKEN).filter((token) => !token.startsWith('--'))
  const malformed = (why) => refusal('query.compiler.malformed', `Could not parse SoQL query: ${why}`)
  const takes = (word) => tokens[0]?.toUpperCase() === word && tokens.shift()
  const expects = (word) => {
    if (!takes(word)) throw malformed(`Expected ${word}, but got ${tokens[0] ?? 'end of input'}`)
  }
  const list = (separator, item) => {
    const items = [item()]
    while (takes(separator)) items.push(item())
    return items
  }
  function column() {
    const name = tokens.shift()?.replaceAll('`', '')
    if (!columns.has(name)) throw refusal('query.soql.no-such-column', `No such column: ${name}`)
    return name
  }
  function term() {
    if (takes('(')) {
      const inner = either()
      expects(')')
      return inner
    }
    const name = column()
    if (takes('IS')) {
      expects('NULL')
      return (row) => !row[name]
    }
    const [operator, quoted] = tokens.splice(0, 2)
    if (!SIGNS[operator] || !/^'.*'$/s.test(quoted)) throw malformed(`Expected a comparison after ${name}`)
    const value = quoted.slice(1, -1).replaceAll("''", "'")
    if (FORMS[name]?.test(value) === false)
      throw refusal('query.soql.type-mismatch', `Type mismatch for ${name}`)
    return (row) => Boolean(row[name]) && SIGNS[operator].includes(compare(name, row[name], value))
  }
  const joined = (word, part, quantifier) => () => {
    const parts = list(word, part)
    return (row) => parts[quantifier]((test) => test(row))
  }
  const either = joined('OR', joined('AND', term, 'every'), 'some')

  expects('SELECT')
  const selected = list(',', () => takes('*') || takes(':*') || column())
  const firstColumn = selected.findIndex((item) => !item.endsWith('*'))
  if (firstColumn >= 0 && selected.slice(firstColumn).some((item) => item.endsWith('*'))) {
    throw malformed('Star selections must come at the start of the select-list')
  }
  if (selected.indexOf(':*') > 0)
    throw malformed('System column star selections must come before user column star selections')
  const test = takes('WHERE') ? either() : () => true
  const order = takes('ORDER') && takes('BY') ? list(',', column) : []
  if (tokens.length > 0) throw malformed(`Expected end of input, but got ${tokens[0]}`)
  return { selected, test, order }
}

/** The rows that a statement selects. Without ORDER BY their order is not that of the table. Empty cells are left out. */
export function run(statement, table, columns) {
  const { selected, test, order } = parse(statement, columns)
  const rows = table.filter(test).reverse()
  for (const name of order.toReversed()) rows.sort((a, b) => compare(name, a[name], b[name]))
  const isShown = ([name, value]) =>
    value !== '' && (selected.includes(name) || selected.includes(name.startsWith(':') ? ':*' : '*'))
  return rows.map((row) => Object.fromEntries(Object.entries(row).filter(isShown)))
}
