export interface Suspect {
  id: string
  /** The recorded class that differs from the prediction. */
  disputed: number
  probability: number[]
}

/** The less the model believes a recorded class, the earlier it comes. Ties go by id, and not by arrival. */
export function compareSuspects(a: Suspect, b: Suspect): number {
  // A model says nothing against a class that it did not have, so those come last.
  const belief = ({ probability, disputed }: Suspect): number => probability[disputed] ?? 1
  return belief(a) - belief(b) || Number(a.id > b.id) - Number(a.id < b.id)
}
