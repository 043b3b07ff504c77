import { StreamscoreError } from '../../base/errors.ts'

/** Part of a JavaScript pattern, and whether it can match without taking a character. */
interface Piece {
  source: string
  empty: boolean
}

const SPACE = '\\t-\\r '
const LINE_END = '\\n\\r\\x85\\u2028\\u2029'
const CONTROLS: Record<string, number> = { t: 9, n: 10, f: 12, r: 13, a: 7, e: 27 }
const CATEGORY = /^(?:Is)?(L[ultmo]?|M[nce]?|N[dlo]?|P[cdseifo]?|S[mcko]?|Z[slp]?|C[cf])$/

/** Java's named classes, which cover ASCII alone. */
const POSIX = new Map(
  Object.entries({
    Lower: 'a-z',
    Upper: 'A-Z',
    Alpha: 'a-zA-Z',
    Digit: '0-9',
    Alnum: 'a-zA-Z0-9',
    XDigit: '0-9a-fA-F',
    Punct: '!-\\/:-@\\[-`\\{-~',
    Graph: '!-~',
    Print: ' -~',
    Blank: '\\t ',
    Cntrl: '\\x00-\\x1f\\x7f',
    Space: SPACE,
    ASCII: '\\x00-\\x7f',
  }),
)

function literal(codePoint: number): string {
  return `\\u{${codePoint.toString(16)}}`
}

/** Everything outside a set of ASCII, as ranges, since one class cannot hold another. */
function complementOf(members: string): string {
  const inside = new RegExp(`[${members}]`, 'u')
  const outside = [...Array(128).keys()].filter((code) => !inside.test(String.fromCharCode(code)))
  return `${outside.map(literal).join('')}\\x80-\\u{10ffff}`
}

/** Reads the part of Java's syntax that has an exact counterpart in JavaScript, and refuses the rest. */
class Translator {
  readonly #refuse: (reason: string) => never
  #rest: string

  constructor(pattern: string, refuse: (reason: string) => never) {
    this.#rest = pattern
    this.#refuse = refuse
  }

  translate(): string {
    const { source, empty } = this.#alternatives()
    if (this.#rest !== '') this.#refuse('it has an unmatched ")"')
    // After an empty match Java moves on by half a character, where JavaScript cannot follow.
    if (empty) this.#refuse('it can match empty text')
    return source
  }

  #take(syntax: RegExp): RegExpExecArray | null {
    const match = syntax.exec(this.#rest)
    if (match) this.#rest = this.#rest.slice(match[0].length)
    return match
  }

  #alternatives(): Piece {
    const branches: Piece[] = []
    do {
      const pieces: Piece[] = []
      while (/^[^|)]/.test(this.#rest)) pieces.push(this.#repeated())
      const source = pieces.map((piece) => piece.source).join('')
      branches.push({ source, empty: pieces.every((piece) => piece.empty) })
    } while (this.#take(/^\|/))
    const source = branches.map((branch) => branch.source).join('|')
    return { source, empty: branches.some((branch) => branch.empty) }
  }

  #repeated(): Piece {
    const atom = this.#atom()
    const quantifier = this.#take(/^(?:[*+?]|\{\d+(?:,\d*)?\})\??/)?.[0]
    if (quantifier === undefined) return atom
    if (this.#rest.startsWith('+')) this.#refuse('it has a possessive quantifier')
    if (atom.empty) this.#refuse('it repeats something that can be empty')
    return { source: atom.source + quantifier, empty: /^(?:[*?]|\{0+[,}])/.test(quantifier) }
  }

  #atom(): Piece {
    if (this.#take(/^\(/)) return this.#group()
    if (this.#take(/^(?:\^|\\A)/)) return { source: '^', empty: true }
    if (this.#take(/^\\z/)) return { source: '$', empty: true }
    if (this.#take(/^(?:\$|\\Z)/)) {
      return { source: `(?=(?:\\r\\n|[${LINE_END}])?$)(?!(?<=\\r)\\n)`, empty: true }
    }
    if (this.#take(/^\./)) return { source: `[^${LINE_END}]`, empty: false }
    if (this.#take(/^\[/)) return { source: this.#characterClass(), empty: false }
    if (/^[*+?{]/.test(this.#rest)) this.#refuse(`it has a misplaced "${this.#rest[0]}"`)
    return { source: `[${this.#namedClass() ?? literal(this.#character())}]`, empty: false }
  }

  #group(): Piece {
    const look = this.#take(/^\?<?[=!]/)?.[0]
    if (look === undefined) this.#take(/^\?(?::|<[a-zA-Z][a-zA-Z0-9]*>)/)
    if (this.#rest.startsWith('?')) this.#refuse('it has inline flags or an atomic group')
    const inner = this.#alternatives()
    if (!this.#take(/^\)/)) this.#refuse('it has an unclosed group')
    // Never capturing: JavaScript's split would put what groups capture among the tokens.
    return { source: `(${look ?? '?:'}${inner.source})`, empty: look !== undefined || inner.empty }
  }

  #characterClass(): string {
    const negated = this.#take(/^\^/) !== null
    const members: string[] = []
    do {
      if (/^(?:\[|&&)/.test(this.#rest)) this.#refuse('it has a nested or intersected character class')
      members.push(this.#namedClass() ?? this.#range())
    } while (!this.#take(/^\]/))
    return `[${negated ? '^' : ''}${members.join('')}]`
  }

  #range(): string {
    const first = literal(this.#character())
    return this.#take(/^-(?![[\]])/) ? `${first}-${literal(this.#character())}` : first
  }

  /** Its members, as they go between brackets. */
  #namedClass(): string | undefined {
    const short = this.#take(/^\\[dDwWsS]/)?.[0]
    if (short === '\\s') return SPACE
    if (short === '\\S') return complementOf(SPACE)
    if (short !== undefined) return short
    const property = this.#take(/^\\([pP])(?:\{([^}]*)\}|([A-Z]))/)
    if (property === null) return undefined
    const [whole, letter, name = property[3]] = property
    const ascii = POSIX.get(name)
    if (ascii !== undefined) return letter === 'P' ? complementOf(ascii) : ascii
    return `\\${letter}{${CATEGORY.exec(name)?.[1] ?? this.#refuse(`it uses ${whole}`)}}`
  }

  #character(): number {
    const hex = this.#take(/^\\(?:x([\da-fA-F]{2})|u([\da-fA-F]{4})|x\{([\da-fA-F]+)\})/)
    if (hex) {
      const codePoint = Number.parseInt(hex[1] ?? hex[2] ?? hex[3], 16)
      return codePoint >= 0xd800 && codePoint <= 0xdfff ? this.#refuse('it names a surrogate') : codePoint
    }
    const control = this.#take(/^\\([tnfrae])/)
    if (control) return CONTROLS[control[1]]
    // \b is among these: what it means changed in Java 19, and a saved model does not say which Java ran it.
    if (/^\\[a-zA-Z\d]/.test(this.#rest)) this.#refuse(`it uses ${this.#rest.slice(0, 2)}`)
    const plain = this.#take(/^(?:\\(.)|([^\\]))/su) ?? this.#refuse('it ends too soon')
    return (plain[1] ?? plain[2]).codePointAt(0) as number
  }
}

/** A global expression that matches exactly what Java's `pattern` does. `owner` names the stage in errors. */
export function javaRegex(pattern: string, owner: string): RegExp {
  const refuse = (reason: string): never => {
    throw new StreamscoreError('unsupported', `${owner}: the pattern ${pattern} is not supported: ${reason}.`)
  }
  const source = new Translator(pattern, refuse).translate()
  try {
    // Not the v flag: under it, Node 20 turns a negated class inside out when its group repeats.
    return new RegExp(source, 'gu')
  } catch {
    return refuse('a range or a count in it is not valid')
  }
}
