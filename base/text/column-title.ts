/** `facilityType` reads as "Facility type". */
export function columnTitle(column: string): string {
  const words = column.replace(/(?<=[a-z])[A-Z](?=[a-z])/g, (letter) => ` ${letter.toLowerCase()}`)
  return words.charAt(0).toUpperCase() + words.slice(1)
}
