import { Heap } from './heap.ts'

/**
 * Items in order: the least at any time, and all of them on demand. Listing them merges the newcomers into the
 * last list, in one pass, because sorting a whole window would hold up a scorer in the same thread.
 */
export class Ranking<T extends { heapIndex: number }> extends Heap<T> {
  readonly #compare: (a: T, b: T) => number
  /** Both may hold items that have since been removed. An item is never added twice. */
  #listed: T[] = []
  #newcomers: T[] = []

  constructor(compare: (a: T, b: T) => number) {
    super(compare)
    this.#compare = compare
  }

  override add(item: T): void {
    super.add(item)
    if (this.#newcomers.push(item) > this.#listed.length + 1000) this.inOrder(() => false)
  }

  inOrder(wanted: (item: T) => boolean): T[] {
    const newcomers = this.#newcomers.sort(this.#compare)
    const all: T[] = []
    const chosen: T[] = []
    const take = (item: T): void => {
      if (item.heapIndex < 0) return
      all.push(item)
      if (wanted(item)) chosen.push(item)
    }
    let next = 0
    for (const item of this.#listed) {
      while (next < newcomers.length && this.#compare(newcomers[next], item) < 0) take(newcomers[next++])
      take(item)
    }
    while (next < newcomers.length) take(newcomers[next++])
    this.#listed = all
    this.#newcomers = []
    return chosen
  }
}
