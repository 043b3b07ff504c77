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
