/** The invented city's rule book. None of it is any real city's text. */

export type Severity = 'minor' | 'serious' | 'critical'

export interface Rule {
  severity: Severity
  /** The heading before the change of wording, and after it. */
  titles: [string, string]
  /** `{place}`, `{food}`, `{warm}` and `{count}` are filled in. */
  findings: string[]
}

function rule(severity: Severity, before: string, after: string, ...findings: string[]): Rule {
  return { severity, titles: [before, after], findings }
}

export const RULES: readonly Rule[] = [
  rule(
    'critical',
    'COLD FOOD KEPT COLD',
    'TEMPERATURE CONTROL DURING CHILLED STORAGE',
    'found {food} at {warm}F in the cooler by the {place}',
    'cooler near the {place} reads {warm}F with {count} trays of {food} inside',
  ),
  rule(
    'critical',
    'NO SIGN OF PESTS',
    'VERMIN EXCLUSION AND MONITORING',
    'about {count} droppings along the wall of the {place}',
    'live roaches seen under shelving in the {place}',
    'gnawed bags of {food} in the {place}',
  ),
  rule(
    'critical',
    'HOT WATER AT EVERY SINK',
    'HEATED WATER SUPPLY SUFFICIENT FOR DEMAND',
    'no hot water at the sink in the {place}',
    'boiler is out and taps in the {place} run at {warm}F',
  ),
  rule(
    'critical',
    'DRAINS CARRY WASTE AWAY',
    'WASTEWATER CONTAINMENT',
    'sewage rising through the floor drain in the {place}',
    'grease trap overflowing into the {place}',
  ),
  rule(
    'serious',
    'HANDS WASHED BEFORE WORK',
    'PERSONNEL HYGIENE PRACTICES',
    'cook handled {food} with bare hands',
    'no soap or towels at the hand sink in the {place}',
  ),
  rule(
    'serious',
    'TRAINED MANAGER ON DUTY',
    'SUPERVISORY CREDENTIALS AVAILABLE',
    'nobody on shift holds a certificate while {food} is being prepared',
    'the posted certificate ran out {count} months ago',
  ),
  rule(
    'serious',
    'RAW AND COOKED FOOD KEPT APART',
    'CROSS-CONTACT PREVENTION',
    'raw poultry stored above {food} in the {place}',
    'one board used for raw fish and then for {food}',
  ),
  rule(
    'serious',
    'DISHES RINSED AND SANITIZED',
    'WAREWASHING PROCESS VERIFICATION',
    'dish machine delivers no sanitizer after {count} cycles',
    'no test strips for the sink in the {place}',
  ),
  rule(
    'minor',
    'FLOORS SOUND AND CLEAN',
    'UPKEEP OF WALKING SURFACES',
    '{count} cracked tiles in the {place}',
    'crumbs and grease in the corners of the {place}',
  ),
  rule(
    'minor',
    'WALLS AND CEILINGS IN GOOD ORDER',
    'INTERIOR FINISH CONDITION',
    'paint peeling above the {place}',
    '{count} stained ceiling panels over the {place}',
  ),
  rule(
    'minor',
    'CONTAINERS NAMED AND DATED',
    'PRODUCT IDENTIFICATION MARKING',
    'tubs of {food} carry no date',
    '{count} bulk bins in the {place} have no label',
  ),
  rule(
    'minor',
    'LAMPS WORKING AND COVERED',
    'ILLUMINATION LEVELS AND SHIELDING',
    '{count} bulbs burnt out in the {place}',
    'bare tube light above the {food}',
  ),
  rule(
    'minor',
    'STOCK OFF THE GROUND',
    'ELEVATED STORAGE OF SUPPLIES',
    'cases of {food} on the floor of the {place}',
    'unused equipment piled in the {place}',
  ),
  rule(
    'minor',
    'TAPS AND PIPES FREE OF LEAKS',
    'PLUMBING FIXTURE INTEGRITY',
    'slow drip under the sink in the {place}',
    'loose faucet handle in the {place}',
  ),
]

/** How an inspector closes a finding, before the change of wording and after it. */
export const CLOSINGS: Record<'advice' | 'fixed' | 'open', [string[], string[]]> = {
  advice: [
    ['Told staff to see to it.', 'Please put right and keep up.', 'Talked it over with the owner.', ''],
    ['Guidance leaflet provided.', 'Logged as an advisory item.', 'Operator acknowledged.', ''],
  ],
  fixed: [
    ['Put right while I was there.', 'Staff dealt with it on the spot.', 'Fixed before I left.'],
    ['Remediation verified on site.', 'Resolved during assessment.', 'Corrective action witnessed.'],
  ],
  open: [
    ['Ticket written.', 'Could not be fixed today, ticket written.', 'Owner called to a hearing.'],
    ['Enforcement notice served.', 'Unresolved at departure, notice served.', 'Escalated to compliance.'],
  ],
}

export const PLACES =
  'kitchen,basement,dry store,front counter,bar,dish room,walk-in,back hall,prep area,staff washroom'.split(
    ',',
  )

export const FOODS =
  'rice,sliced ham,cut melon,cooked beans,shrimp,soft cheese,noodles,egg salad,flour,gravy,tofu'.split(',')

export const NAME_PARTS: readonly string[][] = [
  'IMAGINARY,PRETEND,MAKE-BELIEVE,FICTIONAL,MYTHICAL,INVENTED,HYPOTHETICAL,UNREAL'.split(','),
  "GRIFFIN,YETI,DRAGON,KRAKEN,UNICORN,GNOME,PHOENIX,MERMAID,TROLL,SPHINX,WIZARD'S,PIÑATA".split(','),
  'DINER,GRILL,CAFÉ,NOODLE BAR,BAKERY,PANTRY,CANTEEN,TAQUERIA,DELI,SOUP & SALAD'.split(','),
]

export const STREETS = 'EXAMPLE AVE,SAMPLE ST,PLACEHOLDER RD,SPECIMEN BLVD,NOWHERE LN'.split(',')
