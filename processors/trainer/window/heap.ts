/** A binary min-heap from which any item can be removed. Items keep their own place in it, -1 when outside. */
export class Heap<T extends { heapIndex: number }> {
  readonly #items: T[] = []
  readonly #compare: (a: T, b: T) => number

  constructor(compare: (a: T, b: T) => number) {
    this.#compare = compare
  }

  get size(): number {
    return this.#items.length
  }

  get least(): T | undefined {
    return this.#items[0]
  }

  add(item: T): void {
    this.#settle(item, this.#items.push(item) - 1)
  }

  remove(item: T): void {
    if (item.heapIndex < 0) return
    const last = this.#items.pop() as T
    if (last !== item) this.#settle(last, item.heapIndex)
    item.heapIndex = -1
  }

  /** Puts `item` into the hole at `index`, and moves it up or down to where it belongs. */
  #settle(item: T, index: number): void {
    const items = this.#items
    let hole = index
    const fillFrom = (from: number): void => {
      items[hole] = items[from]
      items[hole].heapIndex = hole
      hole = from
    }
    while (hole > 0 && this.#compare(item, items[(hole - 1) >> 1]) < 0) fillFrom((hole - 1) >> 1)
    for (let child = 2 * hole + 1; child < items.length; child = 2 * hole + 1) {
      if (child + 1 < items.length && this.#compare(items[child + 1], items[child]) < 0) child++
      if (this.#compare(item, items[child]) <= 0) break
      fillFrom(child)
    }
    items[hole] = item
    item.heapIndex = hole
  }
}
