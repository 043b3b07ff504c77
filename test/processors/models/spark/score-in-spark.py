"""Scores ROWS.json in real Spark with each saved model, and writes the answers to OUT.json.

Usage: score-in-spark.py ROWS.json OUT.json MODEL...
"""
import json
import sys

from pyspark.ml import PipelineModel
from pyspark.sql import SparkSession

rows_path, out_path, *folders = sys.argv[1:]
spark = (
    SparkSession.builder.master("local[1]")
    .config("spark.ui.enabled", "false")
    .config("spark.driver.host", "127.0.0.1")
    .getOrCreate()
)
rows = spark.read.option("multiLine", True).json(rows_path).cache()
answers = []
for folder in folders:
    scored = PipelineModel.load(folder).transform(rows).select("prediction", "probability").collect()
    answers.append([{"prediction": int(row.prediction), "probability": list(row.probability)} for row in scored])
with open(out_path, "w") as out:
    json.dump(answers, out)
