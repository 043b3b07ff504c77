import type { InspectionField } from '../records.ts'

/** Each field's spellings, as `nameKey` leaves them. Where a file has two of them, the earlier one wins. */
const SPELLINGS: Record<InspectionField, string> = {
  id: 'inspectionid inspid inspectionnumber inspectionno id',
  violations: 'violations violation violationstext violationtext',
  name: 'dbaname dba doingbusinessas businessname restaurantname establishmentname facilityname name',
  results: 'results result inspectionresults inspectionresult outcome',
  date: 'inspectiondate inspdate dateofinspection date',
  inspectionType: 'inspectiontype insptype',
  facilityType: 'facilitytype factype',
  risk: 'risk risklevel riskcategory',
  akaName: 'akaname aka alsoknownas',
  license: 'license licence licensenumber licencenumber licensenum licenseno licenseid',
  address: 'address streetaddress',
  city: 'city',
  state: 'state',
  zip: 'zip zipcode postalcode postcode',
  latitude: 'latitude lat',
  longitude: 'longitude lon lng long',
  location: 'location',
}

export interface Spelling {
  field: InspectionField
  /** Lower is surer. */
  rank: number
}

const BY_KEY = new Map<string, Spelling>(
  Object.entries(SPELLINGS).flatMap(([field, keys]) =>
    keys.split(' ').map((key, rank) => [key, { field: field as InspectionField, rank }] as const),
  ),
)

/** A name without its case, spaces and punctuation: `License #`, `license_` and `License..` are one. */
export function nameKey(name: string): string {
  return name
    .normalize('NFKC')
    .toLowerCase()
    .replace(/[^\p{L}\p{N}]/gu, '')
}

export function spellingOf(name: string): Spelling | undefined {
  // Socrata's system columns, such as `:id`, describe the row and not the inspection.
  if (name.startsWith(':')) return undefined
  // R and Excel turn a byte-order mark that they did not expect into letters before the first name.
  return BY_KEY.get(nameKey(name.replace(/^(ï»¿|ï\.\.|X\.U\.FEFF\.)/, '')))
}

/** Our field for a column or a JSON key. */
export function fieldOf(name: string): InspectionField | undefined {
  return spellingOf(name)?.field
}

/** An id without its padding, and whole again if a tool saved it as a float (`123.0`, `1e+05`). */
export function normalizeId(text: string): string {
  const id = text.trim()
  if (/^\d+\.0+$/.test(id)) return id.slice(0, id.indexOf('.'))
  // Without a point or a sign, `12e3` is more likely hexadecimal.
  const exponent = /^\d(\.\d+e\+?|e\+)\d{1,2}$/i.test(id)
  return exponent && Number.isSafeInteger(Number(id)) ? String(Number(id)) : id
}

export type DateOrder = 'month-first' | 'day-first'

const MONTHS = 'january february march april may june july august september october november december'.split(
  ' ',
)
const DAY_MS = 86_400_000
/** The spreadsheet serial number of 1 January 1970. */
const SERIAL_OF_1970 = 25_569

const YEAR_FIRST = /^(\d{4})[-/.](\d\d?)[-/.](\d\d?)(?:$|[T\s,Z+])/i
const COMPACT = /^(\d{4})(\d\d)(\d\d)(?:$|T|\.0$)/
const YEAR_LAST = /^(\d\d?)[-/.] ?(\d\d?)[-/.] ?(\d{4}|\d\d)(?:$|[T\s,])/
const WEEKDAY = /^(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*\.?,? /i
const DAY_NAME_YEAR = /^(\d\d?)(?:st|nd|rd|th|\.)?[-/ ]?([a-z]{3,9})\.?,?[-/ ]?(\d{4}|\d\d)(?:$|[\s,:])/i
const NAME_DAY_YEAR = /^([a-z]{3,9})\.?[-/ ]+(\d\d?)(?:st|nd|rd|th)?,?[-/ ]+(\d{4}|\d\d)(?:$|[\s,])/i
const YEAR_NAME_DAY = /^(\d{4})[-/ ]([a-z]{3,9})[-/ ](\d\d?)(?:$|[\s,])/i

function calendarDate(yearText: string, monthText: string, dayText: string): string | null {
  // Two-digit years turn at 69, as in POSIX.
  const year = Number(yearText) + (yearText.length > 2 ? 0 : Number(yearText) < 69 ? 2000 : 1900)
  const month = Number(monthText) || MONTHS.findIndex((name) => name.startsWith(monthText.toLowerCase())) + 1
  const day = Number(dayText)
  if (year < 1000 || month < 1 || month > 12 || day < 1) return null
  if (day > 28 && day > new Date(Date.UTC(year, month, 0)).getUTCDate()) return null
  return `${year}-${String(month).padStart(2, '0')}-${String(day).padStart(2, '0')}`
}

/** The ranges are narrow on purpose: R counts days from 1970, and its numbers must not pass for serials. */
function numberedDate(value: number): string | null {
  let ms: number
  if (value >= 30_000 && value < 70_000) ms = (value - SERIAL_OF_1970) * DAY_MS
  else if (value >= 4e8 && value < 4e9) ms = value * 1000
  else if (value >= 4e11 && value < 4e12) ms = value
  else if (value >= 4e14 && value < 4e15) ms = value / 1e3
  else if (value >= 4e17 && value < 4e18) ms = value / 1e6
  else return null
  return new Date(ms).toISOString().slice(0, 10)
}

/** The day as written, as YYYY-MM-DD; a time and its zone are left off. `order` decides only for `1/2/2024`. */
export function dateIn(order: DateOrder, text: string): string | null {
  const date = text.trim().replace(WEEKDAY, '')
  let match = YEAR_LAST.exec(date)
  if (match) {
    const [, first, second, year] = match
    return order === 'month-first' ? calendarDate(year, first, second) : calendarDate(year, second, first)
  }
  match = YEAR_FIRST.exec(date) ?? COMPACT.exec(date) ?? YEAR_NAME_DAY.exec(date)
  if (match) return calendarDate(match[1], match[2], match[3])
  match = DAY_NAME_YEAR.exec(date)
  if (match) return calendarDate(match[3], match[2], match[1])
  match = NAME_DAY_YEAR.exec(date)
  if (match) return calendarDate(match[3], match[1], match[2])
  return /^\d+(\.\d+)?$/.test(date) ? numberedDate(Number(date)) : null
}

/** A date that stands alone: month first, as Chicago writes, unless only day first gives a date. */
export function isoDate(text: string): string | null {
  return dateIn('month-first', text) ?? dateIn('day-first', text)
}
