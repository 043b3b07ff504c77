import type { ComponentChildren, VNode } from 'preact'

interface ChoiceProps {
  name: string
  value: string
  options: [value: string, label: ComponentChildren][]
  onChange(value: string): void
}

/** Radio buttons that look like one segmented control. */
export function Choice({ name, value, options, onChange }: ChoiceProps): VNode {
  return (
    <fieldset class="choice">
      <legend class="unseen">{name}</legend>
      {options.map(([option, label]) => (
        <label key={option}>
          <input type="radio" name={name} checked={option === value} onChange={() => onChange(option)} />
          {label}
        </label>
      ))}
    </fieldset>
  )
}

/** For more options than a Choice has room for. */
export function Select({ name, value, options, onChange }: ChoiceProps): VNode {
  return (
    <select aria-label={name} value={value} onChange={({ currentTarget }) => onChange(currentTarget.value)}>
      {options.map(([option, label]) => (
        <option key={option} value={option}>
          {label}
        </option>
      ))}
    </select>
  )
}

/** An option for each class, by name. */
export function classOptions(classes: readonly string[]): [value: string, label: string][] {
  const options = classes.map((name, label): [string, string] => [String(label), name])
  return options.sort((a, b) => a[1].localeCompare(b[1], 'en', { numeric: true }))
}

export function Search({ value, onChange }: { value: string; onChange(value: string): void }): VNode {
  return (
    <input
      type="search"
      aria-label="Search by name or id"
      placeholder="Search by name or id"
      maxLength={200}
      value={value}
      onInput={({ currentTarget }) => onChange(currentTarget.value)}
    />
  )
}
