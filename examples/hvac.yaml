# Microsoft's HDInsight sample HVAC.csv: is a building hotter than its target, given its system and that system's age?
# The stages are those of Microsoft's pipeline article. They give Spark's numbers, which are no better than chance.
dataset:
  id: none
  text: "{System} {SystemAge}"
  classes: [Cold, Hot]
  label:
    when: ActualTemp > TargetTemp
    means: Hot

stages:
  - { type: Tokenizer, inputCol: violations, outputCol: words }
  - { type: HashingTF, inputCol: words, outputCol: features }
  - { type: LogisticRegression, maxIter: 10, regParam: 0.01 }
