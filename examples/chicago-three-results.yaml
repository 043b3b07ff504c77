# Chicago's inspections with "Pass w/ Conditions" as a class of its own. Without this file it counts as Pass.
dataset:
  fields: [inspectionType, facilityType, risk]
  classes: [Fail, Pass, Pass w/ Conditions]
