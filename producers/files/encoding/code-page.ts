import iconv from 'iconv-lite'
import { PUNCTUATION, type Utf8Evidence } from './evidence.ts'

const WESTERN = ['windows-1252', 'iso-8859-1', 'iso-8859-15']
/** Other code pages for the Latin alphabet. They share most letters with Windows-1252, so they are hard to tell. */
const LATIN = [
  'windows-1250',
  'iso-8859-2',
  'windows-1254',
  'windows-1257',
  'windows-1258',
  'macroman',
  'cp850',
]
const OTHER_SCRIPTS = [
  ...['gb18030', 'big5', 'cp932', 'euc-jp', 'cp949', 'cp874'],
  ...['windows-1251', 'koi8-r', 'koi8-u', 'cp866', 'windows-1253', 'windows-1255', 'windows-1256'],
]
/** The detector's name, which may be a superset's, and the name that people know. */
const USUAL_NAMES: Record<string, string> = {
  cp932: 'shift_jis',
  cp949: 'euc-kr',
  cp874: 'windows-874',
  ibm866: 'cp866',
}
/** Fewer accented letters than this, as in the odd name of an English text, say too little to refuse a file. */
const TELLING_LETTERS = { least: 20, share: 0.025 }
const CLEAR_LEAD = 1.3

export interface CodePageGuess {
  name: string
  /** Whether the text is clearly not in Windows-1252. */
  isClear: boolean
}

/** The code page that the text is more likely to be in than Windows-1252, if there is one. */
export async function guessCodePage(evidence: Utf8Evidence): Promise<CodePageGuess | undefined> {
  const isOtherScript = evidence.inRuns >= 3 && evidence.inRuns >= evidence.strays / 2
  // The detector takes curly quotes for the letters of some code page or other.
  const plain = evidence.sample.replace(PUNCTUATION, ' ')
  const letters = plain.replace(/[^\x80-\xff]/g, '').length
  const hasManyLetters = letters >= Math.max(TELLING_LETTERS.least, TELLING_LETTERS.share * plain.length)
  if (letters === 0) return undefined
  const sample = Buffer.from(isOtherScript || letters > plain.length / 5 ? evidence.sample : plain, 'latin1')

  const { detectAll } = await import('jschardet')
  const ranked = detectAll(sample, {
    minimumThreshold: 0,
    detectEncodings: [...WESTERN, ...LATIN, ...OTHER_SCRIPTS],
  })
    .map(({ encoding, confidence }) => ({ name: encoding?.toLowerCase() ?? '', confidence }))
    .filter(({ name }) => iconv.encodingExists(name))
  const isLatin = (name: string): boolean => WESTERN.includes(name) || LATIN.includes(name)
  const best = ranked.find(({ name }) => (isOtherScript ? !isLatin(name) : hasManyLetters || isLatin(name)))
  if (!best || WESTERN.includes(best.name)) return undefined
  if (iconv.decode(sample, best.name) === iconv.decode(sample, 'windows-1252')) return undefined
  const western = ranked.find(({ name }) => WESTERN.includes(name))?.confidence ?? 0
  if (!isOtherScript && best.confidence <= CLEAR_LEAD * western) return undefined
  const isGbk = best.name === 'gb18030' && !/[\x81-\xfe]\d[\x81-\xfe]\d/.test(evidence.sample)
  return {
    name: isGbk ? 'gbk' : (USUAL_NAMES[best.name] ?? best.name),
    isClear: isOtherScript || hasManyLetters,
  }
}
