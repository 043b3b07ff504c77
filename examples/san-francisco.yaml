# San Francisco's restaurant inspections, whose outcome is a score out of 100. Was it 85 or lower?
dataset:
  id: inspection_id
  name: business_name
  text: violation_description
  classes: [Low, High]
  label:
    when: inspection_score <= 85
    means: Low
