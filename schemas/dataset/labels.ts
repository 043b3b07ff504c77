export const MAX_CLASSES = 1000

/** What two spellings of one label have in common: case, padding and a float's `.0` make no difference. */
export function labelKey(text: string): string {
  const key = text.trim().toLowerCase()
  const composed = /[^ -~]/.test(key) ? key.normalize() : key
  return composed.endsWith('0') ? composed.replace(/^([-+]?\d+)\.0+$/, '$1') : composed
}

/** For classes that have no names but their numbers. */
export function numberNames(classes: number): string[] {
  return Array.from({ length: classes }, (_, label) => String(label))
}
