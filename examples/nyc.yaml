# New York City's restaurant inspections (Department of Health), as its Socrata API gives them.
# A row is one violation, and has no id. Was the violation flagged as critical?
dataset:
  id: none
  name: dba
  date: inspection_date
  text: violation_description
  fields: [cuisine_description, boro]
  classes: [Critical, Not Critical]
  label:
    column: critical_flag
