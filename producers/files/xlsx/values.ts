const DAY_MS = 86_400_000
/** The serial number of 1 January 1970 in each date system. */
const SERIAL_OF_1970 = { 1900: 25_569, 1904: 24_107 }
const LAST_SERIAL = 2_958_465

export type DateSystem = keyof typeof SERIAL_OF_1970
export type NumberKind = 'number' | 'date' | 'time'

/** What a number format shows: one of the built-in ones by its id, or a custom `code`. */
export function kindOfFormat(id: number, code: string | undefined): NumberKind {
  if (code === undefined) {
    const within = (first: number, last: number): boolean => id >= first && id <= last
    if (within(18, 21) || within(45, 47) || within(32, 33)) return 'time'
    return within(14, 22) || within(27, 36) || within(50, 58) || within(71, 81) ? 'date' : 'number'
  }
  const letters = code.replace(/"[^"]*"|[\\_*].|\[(?![hms]+\])[^\]]*\]|General/gi, '')
  if (/[yd]/i.test(letters)) return 'date'
  return /[hs]/i.test(letters) ? 'time' : /m/i.test(letters) ? 'date' : 'number'
}

/** A whole number keeps every digit that is stored, with or without an exponent. Others lose binary's noise. */
export function numberText(stored: string): string {
  if (/^-?\d+$/.test(stored)) return stored
  const [, first, decimals = '', exponent] = /^(-?\d)(?:\.(\d+))?e\+?(\d\d?)$/i.exec(stored) ?? []
  if (first && decimals.length <= Number(exponent)) return first + decimals.padEnd(Number(exponent), '0')
  if (/^-?\d+\.0+$/.test(stored)) return stored.slice(0, stored.indexOf('.'))
  return Number.isFinite(Number(stored)) ? String(Number(stored)) : stored
}

/** A date as YYYY-MM-DD, with its time if it has one. A time of day is stored as a moment on day zero. */
export function momentText(stored: string, kind: 'date' | 'time', system: DateSystem): string {
  const serial = Number(stored)
  if (!(serial >= 0 && serial <= LAST_SERIAL)) return numberText(stored)
  // The 1900 system counts a 29 February that the year did not have.
  const days = serial - SERIAL_OF_1970[system] + Number(system === 1900 && serial < 60)
  const moment = new Date(Math.round((days * DAY_MS) / 1000) * 1000).toISOString()
  if (serial < 1 || (kind === 'time' && serial < 366)) return moment.slice(11, 19)
  return moment.replace(/(T00:00:00)?\.000Z$/, '')
}
