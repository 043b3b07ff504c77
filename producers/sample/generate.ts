import { type Inspection, inspection } from '../../schemas/records.ts'
import { CLOSINGS, FOODS, NAME_PARTS, PLACES, RULES, type Rule, STREETS } from './wording.ts'

export const SAMPLE_ROWS = 12_000

const FIRST_DAY_MS = Date.UTC(2021, 0, 4)
const DAYS = 1095
const BUSINESSES = 900
/** The share of the sample after which the invented city renumbers and rewords its rules. */
const REWORDED_AT = 0.6
/** The share of results that are recorded at odds with their text. */
const MISRECORDED = 0.04

const FACILITIES = ['Restaurant', 'Restaurant', 'Restaurant', 'Grocery Store', 'School', 'Bakery']
const RISKS = ['Risk 1 (High)', 'Risk 1 (High)', 'Risk 2 (Medium)', 'Risk 3 (Low)']
const NO_VISIT = ['Out of Business', 'Out of Business', 'No Entry', 'Not Ready']
/** Each kind of visit, with the chance that one of its findings is more than minor. */
const VISITS: readonly [string, number][] = [
  ['Canvass', 0.2],
  ['Canvass', 0.2],
  ['Canvass', 0.2],
  ['Complaint', 0.3],
  ['License', 0.17],
  ['Canvass Re-Inspection', 0.06],
]
const MINOR_RULES = RULES.filter((rule) => rule.severity === 'minor')
const GRAVE_RULES = RULES.filter((rule) => rule.severity !== 'minor')

/** A Weyl sequence through MurmurHash3's finalizer: integers only, so every machine draws the same. */
class Dice {
  #state: number

  constructor(seed: number) {
    this.#state = Math.imul(seed, 0x2c1b3c6d)
  }

  below(limit: number): number {
    this.#state = (this.#state + 0x9e3779b9) | 0
    let bits = Math.imul(this.#state ^ (this.#state >>> 16), 0x85ebca6b)
    bits = Math.imul(bits ^ (bits >>> 13), 0xc2b2ae35)
    return Math.floor((((bits ^ (bits >>> 16)) >>> 0) / 2 ** 32) * limit)
  }

  chance(probability: number): boolean {
    return this.below(1e6) < probability * 1e6
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)]
  }
}

function business(dice: Dice, index: number): Partial<Inspection> {
  const name = NAME_PARTS.map((part) => dice.pick(part)).join(' ')
  return {
    name,
    akaName: dice.chance(0.7) ? name.slice(name.indexOf(' ') + 1) : null,
    license: String(500_000 + index),
    facilityType: dice.pick(FACILITIES),
    risk: dice.pick(RISKS),
    address: `${1 + dice.below(9000)} ${dice.pick(STREETS)}`,
    city: 'SYNTHETIC CITY',
    state: 'ZZ',
    zip: String(99_980 + dice.below(20)),
  }
}

function paragraph(dice: Dice, rule: Rule, closing: keyof typeof CLOSINGS, era: 0 | 1): string {
  const finding = dice
    .pick(rule.findings)
    .replace('{place}', dice.pick(PLACES))
    .replace('{food}', dice.pick(FOODS))
    .replace('{warm}', String(46 + dice.below(25)))
    .replace('{count}', String(2 + dice.below(11)))
  const gap = dice.pick([' ', ' ', ' ', ' ', '  ', ' \n'])
  const remark = `${finding[0].toUpperCase()}${finding.slice(1)}.${gap}${dice.pick(CLOSINGS[closing][era])}`
  const number = era === 0 ? RULES.indexOf(rule) + 1 : 101 + RULES.indexOf(rule) * 3
  return `${number}. ${rule.titles[era]} - Comments: ${(dice.chance(0.6) ? remark.toUpperCase() : remark).trim()}`
}

function report(dice: Dice, graveChance: number, era: 0 | 1): { violations: string; results: string } {
  if (dice.chance(0.08)) return { violations: '', results: dice.pick(NO_VISIT) }
  const drawn = Array.from({ length: dice.below(7) }, () =>
    dice.pick(dice.chance(graveChance) ? GRAVE_RULES : MINOR_RULES),
  )
  let results = 'Pass'
  const paragraphs = RULES.filter((rule) => drawn.includes(rule)).map((rule) => {
    if (rule.severity === 'minor') return paragraph(dice, rule, dice.chance(0.1) ? 'fixed' : 'advice', era)
    const open = dice.chance(rule.severity === 'critical' ? 0.7 : 0.2)
    if (results !== 'Fail') results = open ? 'Fail' : 'Pass w/ Conditions'
    // Inspectors do not always write down how a finding ended, so the text cannot settle every result.
    return paragraph(dice, rule, dice.chance(0.15) ? 'advice' : open ? 'open' : 'fixed', era)
  })
  if (dice.chance(MISRECORDED)) results = results === 'Fail' ? 'Pass' : 'Fail'
  return { violations: paragraphs.join(' | '), results }
}

/** Invented reports from an invented city, in date order. The same rows and seed give the same reports. */
export function* syntheticInspections({
  rows = SAMPLE_ROWS,
  seed = 1,
}: {
  rows?: number
  seed?: number
} = {}): Iterable<Inspection> {
  const dice = new Dice(seed)
  const businesses = Array.from({ length: BUSINESSES }, (_, index) => business(dice, index))
  for (let row = 0; row < rows; row++) {
    const [inspectionType, graveChance] = dice.pick(VISITS)
    const day = Math.floor((row / rows) * DAYS)
    yield inspection({
      // The seed is in the id so that one sample never counts as in-sample for another.
      id: `synthetic-${seed}-${String(row + 1).padStart(6, '0')}`,
      date: new Date(FIRST_DAY_MS + day * 86_400_000).toISOString().slice(0, 10),
      inspectionType,
      ...dice.pick(businesses),
      ...report(dice, graveChance, row < rows * REWORDED_AT ? 0 : 1),
    })
  }
}
