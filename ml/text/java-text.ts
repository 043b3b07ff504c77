// Where Java's strings and JavaScript's differ, Spark's numbers follow Java's.

/** A word as Java finds it: letters and digits, with single marks between two letters or two digits. */
const WORD = new RegExp(
  `(?:${[
    /(?![\p{sc=Han}\p{sc=Hira}\p{sc=Kana}])[\p{L}\p{M}\p{N}\p{Cf}]/u.source,
    /(?<=\p{L}\p{M}*)[\p{Pd}\p{Pc}\u2027"'.](?=\p{L})/u.source,
    /(?<=\p{N}\p{M}*)["',.\u066b](?=\p{N})/u.source,
  ].join('|')})+`,
  'gu',
)

function withSigmas(word: string): string {
  const characters = [...word]
  const cased = characters.map((character) => /[\p{Lu}\p{Ll}\p{Lt}]/u.test(character))
  const last = cased.lastIndexOf(true)
  if (characters[last] === 'Σ' && cased.indexOf(true) < last) characters[last] = 'ς'
  return characters.join('').replaceAll('Σ', 'σ')
}

/** `toLowerCase` in an English locale. A sigma is final when it is the last cased letter of its word. */
export function lowerCase(text: string): string {
  return (text.includes('Σ') ? text.replace(WORD, withSigmas) : text).toLowerCase()
}

/** `split`, for a separator that has no groups and is never empty: trailing empty pieces are dropped. */
export function split(text: string, separator: RegExp): string[] {
  const pieces = text.split(separator)
  if (pieces.length > 1) while (pieces.at(-1) === '') pieces.pop()
  return pieces
}

/** `getBytes(UTF_8)`, which writes a lone surrogate as a question mark. */
export function utf8(text: string): Uint8Array {
  return Buffer.from(text.isWellFormed() ? text : text.replace(/\p{Cs}/gu, '?'))
}
