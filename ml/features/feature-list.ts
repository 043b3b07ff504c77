/** A bit for each feature, all clear between calls. */
let present = new Int32Array(0)

/** The features of one record, in a buffer that serves record after record. */
export class FeatureList {
  /** The last record's features are the first `count` of these, in the order of the text. */
  features = new Uint32Array(4096)
  count = 0

  reserve(more: number): void {
    if (this.count + more <= this.features.length) return
    const larger = new Uint32Array(2 * (this.count + more))
    larger.set(this.features)
    this.features = larger
  }

  /**
   * From `start` on, keeps the first of each feature, all of which are below `limit`. There is no branch: whether a
   * word is new is too hard to predict.
   */
  dropRepeats(start: number, limit: number): void {
    if (present.length <= limit >> 5) present = new Int32Array((limit >> 5) + 1)
    const { features, count } = this
    const seen = present
    let kept = start
    for (let at = start; at < count; at++) {
      const feature = features[at]
      const bits = seen[feature >> 5]
      features[kept] = feature
      kept += (~bits >> feature) & 1
      seen[feature >> 5] = bits | (1 << feature)
    }
    for (let at = start; at < kept; at++) seen[features[at] >> 5] = 0
    this.count = kept
  }
}
