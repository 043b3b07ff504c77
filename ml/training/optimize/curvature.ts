import { addScaled, dot } from './dense.ts'

const MEMORY = 10

/** L-BFGS's estimate of the inverse Hessian, from the latest steps and their changes of gradient. */
export class Curvature {
  /** Newest first. */
  #pairs: { step: Float64Array; change: Float64Array; product: number }[] = []

  record(from: Float64Array, to: Float64Array, gradientFrom: Float64Array, gradientTo: Float64Array): void {
    const spare = this.#pairs.length === MEMORY ? this.#pairs.pop() : undefined
    const step = addScaled(to, -1, from, spare?.step)
    const change = addScaled(gradientTo, -1, gradientFrom, spare?.change)
    this.#pairs.unshift({ step, change, product: dot(step, change) })
  }

  clear(): void {
    this.#pairs = []
  }

  /** The two-loop recursion. Undefined when the history does not describe a convex function. */
  direction(gradient: Float64Array): Float64Array | undefined {
    const pairs = this.#pairs
    if (pairs.length > 0 && !(pairs[0].product > 0)) return undefined
    const direction = gradient.slice()
    const shares = pairs.map(({ step, change, product }) => {
      const share = dot(step, direction) / product
      addScaled(direction, -share, change, direction)
      return share
    })
    // The sign turns here, so the second loop runs on the negated vector.
    const scale = pairs.length === 0 ? -1 : -pairs[0].product / dot(pairs[0].change, pairs[0].change)
    for (let i = 0; i < direction.length; i++) direction[i] *= scale
    for (let i = pairs.length - 1; i >= 0; i--) {
      const { step, change, product } = pairs[i]
      addScaled(direction, -shares[i] - dot(change, direction) / product, step, direction)
    }
    return direction
  }
}
