"""The peers of the benchmark. Each line of standard input is a JSON command, and gets one line of JSON back.

Usage: peers.py SETTINGS_JSON
"""

import json
import sys
import tempfile
import time
from functools import cache
from pathlib import Path

SETTINGS = json.loads(sys.argv[1])
SCHEMAS = Path(__file__).parents[2] / "schemas"
HEADER_BYTES = 10
queries = []


@cache
def spark():
    from pyspark.sql import SparkSession

    session = (
        SparkSession.builder.master("local[*]")
        .config("spark.driver.bindAddress", "127.0.0.1")
        .config("spark.driver.host", "127.0.0.1")
        .config("spark.driver.memory", SETTINGS["memory"])
        .config("spark.driver.extraClassPath", f"{SETTINGS['jars']}/*")
        .config("spark.ui.enabled", False)
        .config("spark.ui.showConsoleProgress", False)
        .config("spark.sql.shuffle.partitions", 2)
        .getOrCreate()
    )
    session.sparkContext.setLogLevel("ERROR")
    return session


@cache
def model():
    from pyspark.ml import PipelineModel

    spark()
    return PipelineModel.load(SETTINGS["model"])


def scoring(source: str, sink: str):
    """The job that our scorer does, less its transactions: Avro in, the model, Avro out, all inside the JVM."""
    from pyspark.ml.functions import vector_to_array
    from pyspark.sql import functions as f
    from pyspark.sql.avro.functions import from_avro, to_avro

    records = (
        spark().readStream.format("kafka")
        .option("kafka.bootstrap.servers", SETTINGS["brokers"])
        .option("subscribe", source)
        .option("startingOffsets", "earliest")
        .load()
    )
    body = f.expr(f"substring(value, {HEADER_BYTES + 1})")
    reports = records.select(from_avro(body, (SCHEMAS / "inspection.avsc").read_text()).alias("report"), "partition", "offset", "timestamp")
    scored = model().transform(reports.select("report.id", "report.name", "report.date", "report.results", "report.violations", "partition", "offset", "timestamp"))
    prediction = f.struct(
        "id", "name", "date", "results",
        f.col("prediction").cast("int").alias("prediction"),
        vector_to_array("probability").alias("probability"),
        f.lit(1).alias("modelVersion"),
        f.lit(False).alias("inSample"),
        "partition", "offset",
        f.current_timestamp().alias("scoredAt"),
        f.col("timestamp").alias("producedAt"),
        f.lit(None).cast("double").alias("unseenShare"),
    )
    value = f.concat(f.lit(bytes.fromhex(SETTINGS["header"])), to_avro(prediction, (SCHEMAS / "prediction.avsc").read_text()))
    return (
        scored.select(f.col("id").alias("key"), value.alias("value"), "partition")
        .writeStream.format("kafka")
        .option("kafka.bootstrap.servers", SETTINGS["brokers"])
        .option("topic", sink)
        .option("checkpointLocation", tempfile.mkdtemp(dir=SETTINGS["folder"]))
    )


def drain(source: str, sink: str) -> None:
    scoring(source, sink).trigger(availableNow=True).start().awaitTermination()


def follow(source: str, sink: str) -> None:
    queries.append(scoring(source, sink).start())


def stop() -> None:
    queries.pop().stop()


@cache
def examples(path: str) -> tuple[list[str], list[int]]:
    with open(path) as lines:
        rows = [json.loads(line) for line in lines]
    return [row["violations"] for row in rows], [row["label"] for row in rows]


@cache
def cached_frame(path: str):
    frame = spark().read.schema("violations string, label double").json(path).repartition(2).cache()
    frame.count()
    return frame


def timed(work) -> dict:
    started = time.perf_counter()
    intercept = work()
    return {"seconds": time.perf_counter() - started, "intercept": intercept}


def fit_spark(path: str) -> dict:
    from pyspark.ml import Pipeline
    from pyspark.ml.classification import LogisticRegression
    from pyspark.ml.feature import HashingTF, Tokenizer

    frame = cached_frame(path)
    stages = [Tokenizer(inputCol="violations", outputCol="words"), HashingTF(inputCol="words", outputCol="features"), LogisticRegression(maxIter=10, regParam=0.01)]
    return timed(lambda: Pipeline(stages=stages).fit(frame).stages[-1].intercept)


def fit_sklearn(path: str) -> dict:
    from sklearn.feature_extraction.text import HashingVectorizer
    from sklearn.linear_model import LogisticRegression

    texts, labels = examples(path)
    hashing = HashingVectorizer(n_features=2**18, tokenizer=str.split, token_pattern=None, norm=None, alternate_sign=False)
    return timed(lambda: LogisticRegression(max_iter=10, C=1 / (0.01 * len(labels))).fit(hashing.transform(texts), labels).intercept_[0])


def fit_vw(path: str) -> dict:
    """One pass of online descent, over text that is already lower-cased and in its format."""
    from vowpalwabbit import Workspace

    prepared = Path(SETTINGS["folder"]) / "examples.vw"
    if not prepared.exists():
        reserved = str.maketrans(":|\r\n", "__  ")
        prepared.write_text("".join(f"{2 * label - 1} | {text.lower().translate(reserved)}\n" for text, label in zip(*examples(path))))
    return timed(lambda: Workspace(f"-d {prepared} -b 18 --loss_function logistic --quiet").finish())


COMMANDS = {command.__name__: command for command in (drain, follow, stop, fit_spark, fit_sklearn, fit_vw)}
for line in sys.stdin:
    name, *arguments = json.loads(line)
    print("answer", json.dumps(COMMANDS[name](*arguments)), flush=True)
