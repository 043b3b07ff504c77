/** The fewest letters to add, drop or change. */
function editDistance(one: string, other: string): number {
  let row = Array.from({ length: other.length + 1 }, (_, j) => j)
  for (let i = 1; i <= one.length; i++) {
    const next = [i]
    for (let j = 1; j <= other.length; j++)
      next[j] = Math.min(row[j] + 1, next[j - 1] + 1, row[j - 1] + Number(one[i - 1] !== other[j - 1]))
    row = next
  }
  return row[other.length]
}

/** A sentence, with a space before it, that names the nearest of `known`. Empty if there are none. */
export function didYouMean(given: string, known: Iterable<string>): string {
  const word = given.slice(0, 100).toLowerCase()
  const [nearest] = [...known]
    .map((name) => ({ name, distance: editDistance(word, name.toLowerCase()) }))
    .sort((a, b) => a.distance - b.distance)
  return nearest ? ` Did you mean "${nearest.name}"?` : ''
}
