# New York City's restaurant inspections (Department of Health), one report for each inspection.
# The city gives a row for each violation, and no column that identifies an inspection. Did it score 14 or more,
# which is too many points for an A?
join-rows: true
dataset:
  id: [camis, inspection_date, inspection_type]
  name: dba
  date: inspection_date
  text: violation_description
  fields: [cuisine_description, boro]
  classes: [Below A, A]
  label:
    when: score >= 14
    means: Below A
