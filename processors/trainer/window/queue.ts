/** Values by id, in order of arrival. */
export class Queue<T> extends Map<string, T> {
  /** Kept between calls: a new iterator would walk over every slot that was deleted since the last rehash. */
  #front: MapIterator<[string, T]> | undefined
  #pushes = 0

  /** Puts `value` at the back, in place of any other with its id. */
  push(id: string, value: T): void {
    this.delete(id)
    this.set(id, value)
    // An iterator that is left standing keeps every table that the map has outgrown alive.
    if (++this.#pushes > this.size) {
      this.#front = undefined
      this.#pushes = 0
    }
  }

  /** Removes the value at the front. The queue must not be empty. */
  shift(): T {
    this.#front ??= this.entries()
    const [id, value] = this.#front.next().value as [string, T]
    this.delete(id)
    return value
  }
}
