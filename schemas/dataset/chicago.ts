import { nameKey } from './column-names.ts'

/** The portal's columns, in the order that a file with no header has them too. */
export const CHICAGO_HEADER: readonly string[] = [
  ...['Inspection ID', 'DBA Name', 'AKA Name', 'License #', 'Facility Type', 'Risk', 'Address', 'City'],
  ...['State', 'Zip', 'Inspection Date', 'Inspection Type', 'Results', 'Violations', 'Latitude'],
  ...['Longitude', 'Location'],
]

const RESULTS: readonly string[] = [
  ...['Pass', 'Pass w/ Conditions', 'Fail'],
  ...['Out of Business', 'No Entry', 'Not Ready', 'Business Not Located'],
]

const RESULTS_BY_KEY = new Map([
  ...RESULTS.map((result) => [nameKey(result), result] as const),
  ['passwithconditions', 'Pass w/ Conditions'],
])

/** One of Chicago's results as the city spells it; any other value unchanged. */
export function canonicalResult(text: string): string {
  return RESULTS.find((result) => result === text) ?? RESULTS_BY_KEY.get(nameKey(text)) ?? text
}

export function isChicagoResult(text: string): boolean {
  return RESULTS_BY_KEY.has(nameKey(text))
}
