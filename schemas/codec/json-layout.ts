// What holds for all JSON objects that have the same names in the same order.
import { type Binding, indexIn } from '../dataset/binding.ts'
import type { Absence, Mapping } from '../dataset/mapping.ts'
import type { Fields } from '../dataset/values.ts'
import { isField } from '../records.ts'
import { ifReadable } from '../unreadable.ts'
import { isAt } from './bytes.ts'
import type { JsonMembers } from './json-members.ts'

/** A record with one of these fields may be a wrapper or a deletion, or may have more columns within it. */
const NOT_FLAT = new Set(['schema', 'op', 'specversion', '__deleted', 'extra'])

export interface JsonLayout {
  /** As they were written. */
  names: Buffer[]
  binding: Binding
  absence: Absence
  /** The member that each cell of the binding comes from. JavaScript puts names that are numbers first. */
  memberOf: number[]
  /** For each of the columns asked for, the cells that it depends on. */
  sources: number[][]
  /** Every cell that a column depends on, or that the mapping checks. */
  needed: number[]
}

export function hasLayout(
  { count, nameStarts, nameEnds }: JsonMembers,
  bytes: Buffer,
  { names }: JsonLayout,
): boolean {
  if (count !== names.length) return false
  for (let i = 0; i < count; i++) if (nameEnds[i] - nameStarts[i] !== names[i].length) return false
  for (let i = 0; i < count; i++) if (!isAt(names[i], bytes, nameStarts[i], nameEnds[i])) return false
  return true
}

/** Takes one record the whole way, which binds its fields and finds what it lacks. Nothing if it is not flat. */
export function layoutOf(
  members: JsonMembers,
  bytes: Buffer,
  fields: Fields,
  mapping: Mapping,
  columns: readonly string[],
): JsonLayout | undefined {
  const keys = Object.keys(fields)
  if (keys.length !== members.count || keys.some((name) => NOT_FLAT.has(name))) return undefined
  const binding = ifReadable(() => mapping.report(fields)) && mapping.settledBinding(keys)
  if (!binding || binding.nested.length > 0) return undefined
  const kept = binding.kept.map(([name]) => name)
  if (!columns.every((column) => isField(column) || kept.includes(column))) return undefined

  const { dataset } = mapping
  const cellsOf = (name: string): number[] => [
    indexIn(binding, name),
    ...binding.others.flatMap(([other, index]) => (other === name ? index : [])),
    ...(name === 'id' ? binding.idParts : []),
  ]
  const madeOf: Record<string, readonly string[]> = {
    violations: dataset.textColumn === undefined ? [] : [dataset.textColumn],
    results: dataset.labelColumns,
  }
  const sourcesOf = (column: string): number[] => {
    const read = (Object.hasOwn(madeOf, column) ? madeOf[column] : []).flatMap((name) => [
      name,
      dataset.fieldOf(name) ?? name,
    ])
    return [...new Set([column, ...read].flatMap(cellsOf))].filter((index) => index >= 0)
  }
  const written = keys.map((_, member) => members.name(member))
  return {
    names: keys.map((_, i) => Buffer.from(bytes.subarray(members.nameStarts[i], members.nameEnds[i]))),
    binding,
    absence: mapping.absence,
    memberOf: keys.map((key) => written.indexOf(key)),
    sources: columns.map(sourcesOf),
    needed: [...new Set([...columns, 'violations', ...kept].flatMap(sourcesOf))],
  }
}
