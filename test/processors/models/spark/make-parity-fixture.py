"""Has real Spark answer for test/fixtures/spark-parity, so that a bare clone can check parity.

synthetic.csv there came from `streamscore sample --rows 260 --seed 7`. Run this with a Python that has pyspark.
"""
import csv
import json
import shutil
from pathlib import Path

from pyspark.ml import Pipeline, classification, feature
from pyspark.sql import SparkSession

FOLDER = Path(__file__).parents[3] / "fixtures" / "spark-parity"
TRAINING_ROWS = 200


def stage(type, inputCol, outputCol, **params):
    return {"type": type, "inputCol": inputCol, "outputCol": outputCol, **params}


def regression(**params):
    return {"type": "LogisticRegression", **params}


WORDS = stage("Tokenizer", "violations", "words")
COUNTS = [WORDS, stage("HashingTF", "words", "features")]
PIPELINES = {
    "the tutorial": [*COUNTS, regression(maxIter=10, regParam=0.01)],
    "a fit that stops by itself": [*COUNTS, regression(regParam=0.1, tol=1e-4)],
    "weighted rows": [*COUNTS, regression(maxIter=12, regParam=0.02, weightCol="weight")],
    "no intercept": [*COUNTS, regression(maxIter=8, regParam=0.05, fitIntercept=False)],
    "an elastic net": [*COUNTS, regression(maxIter=15, regParam=0.02, elasticNetParam=0.4)],
    "a lasso that stops by itself": [*COUNTS, regression(regParam=0.05, elasticNetParam=1.0, tol=1e-3)],
    "an unstandardized elastic net on 97 buckets": [
        WORDS,
        stage("HashingTF", "words", "features", numFeatures=97, binary=True),
        regression(maxIter=12, regParam=0.01, elasticNetParam=0.3, standardization=False, threshold=0.7),
    ],
    "word pairs with IDF": [
        stage("RegexTokenizer", "violations", "tokens", pattern="[a-z]+", gaps=False, minTokenLength=2),
        stage("StopWordsRemover", "tokens", "kept"),
        stage("NGram", "kept", "words"),
        stage("HashingTF", "words", "counts", numFeatures=4096),
        stage("IDF", "counts", "features", minDocFreq=3),
        regression(maxIter=10, regParam=0.05, standardization=False),
    ],
    "a normalized text beside a field": [
        WORDS,
        stage("HashingTF", "words", "present", numFeatures=2048, binary=True),
        stage("IDF", "present", "weighted"),
        stage("Normalizer", "weighted", "text"),
        stage("Tokenizer", "risk", "risks"),
        stage("HashingTF", "risks", "field", numFeatures=32),
        {"type": "VectorAssembler", "inputCols": ["text", "field"], "outputCol": "features"},
        regression(maxIter=10, regParam=0.01, standardization=False),
    ],
}

FEW_BUCKETS = [WORDS, stage("HashingTF", "words", "features", numFeatures=512)]
MULTINOMIAL = {
    "the tutorial": [*COUNTS, regression(maxIter=10, regParam=0.01)],
    "a fit that stops by itself": [*FEW_BUCKETS, regression(regParam=0.1, tol=1e-4)],
    "no penalty": [*FEW_BUCKETS, regression(maxIter=6)],
    "weighted rows and thresholds": [*FEW_BUCKETS, regression(maxIter=12, regParam=0.02, weightCol="weight", thresholds=[0.8, 0.15, 0.05])],
    "no intercept": [*FEW_BUCKETS, regression(maxIter=8, regParam=0.05, fitIntercept=False)],
    # With a round penalty some first slopes equal it exactly, and rounding then decides which coefficients move.
    "an unstandardized elastic net": [*FEW_BUCKETS, regression(maxIter=12, regParam=0.0113, elasticNetParam=0.3, standardization=False)],
}

TEXTS = [
    "", " ", ",a,,b,,", "Ab  c\r\nd\x0be\x1cf\x85g\u00a0h\u2028i\n", "x_1-y.z [q] ^$ a&b\\c", "end\r\n",
    "Café ÉTÉ ٣4 🚀x 吉星 İI", "ΑΣ-Α ΑΣ1Α Α1Σ ΟΔΟΣ. Σ ΑΣ'Α ΑΣ:Α ΑΣΣ Α.Σ ΑΣ_Α",
]
PATTERNS = [
    r"\s+", r"\s", r"\S+", r"\W+", r"\w+", r"\d", r",", r"(,)|(\s)", r".", r"[^\s,]+", r"[\S&]{2}", r"[\p{L}\p{N}]+",
    r"\p{Punct}", r"[\P{Alpha}]+", r"\pL{2,}?", r"\p{IsLu}", r"[]a-c-]", r"[\w-.]+", r"[\[\]^$\\]", r"^.|.$", r"\w\z",
    r"(?<=a)\W|\W(?=z)", r"(?<name>a|b)+", r"\x{1F680}|\u00e9|\x2c|\n",
]


def build(spec):
    params = {name: value for name, value in spec.items() if name != "type"}
    return (getattr(feature, spec["type"], None) or getattr(classification, spec["type"]))(**params)


def scores(model, rows):
    scored = model.transform(rows).collect()
    return {"probability0": [row.probability[0] for row in scored], "prediction": [int(row.prediction) for row in scored]}


def probabilities(model, rows):
    scored = model.transform(rows).collect()
    return {"probability": [list(row.probability) for row in scored], "prediction": [int(row.prediction) for row in scored]}


def save(model, name):
    shutil.rmtree(FOLDER / name, ignore_errors=True)
    model.save(str(FOLDER / name))
    for clutter in [*FOLDER.rglob(".*.crc"), *FOLDER.rglob("_SUCCESS")]:
        clutter.unlink()


spark = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false").config("spark.driver.host", "127.0.0.1").getOrCreate()
with open(FOLDER / "synthetic.csv", encoding="utf8", newline="") as file:
    labelled = [row for row in csv.DictReader(file) if row["Results"].startswith(("Pass", "Fail"))]
rows = [
    (row["Violations"], row["Risk"], row["Results"][:4], float(row["Results"] != "Fail"), i % 4 / 2)
    for i, row in enumerate(labelled)
]
COLUMNS = ["violations", "risk", "results", "label", "weight"]
train, test = (spark.createDataFrame(part, COLUMNS).cache() for part in (rows[:TRAINING_ROWS], rows[TRAINING_ROWS:]))

answers = {"sparkVersion": spark.version, "trainingRows": train.count(), "fits": [], "texts": TEXTS, "tokenizers": []}
for name, stages in PIPELINES.items():
    model = Pipeline(stages=[build(spec) for spec in stages]).fit(train)
    history = model.stages[-1].summary.objectiveHistory
    answers["fits"].append({"name": name, "stages": stages, "objectiveHistory": history, **scores(model, test)})

texts = spark.createDataFrame([(text,) for text in TEXTS], ["text"])
tokenizers = [stage("Tokenizer", "text", "words")] + [
    stage("RegexTokenizer", "text", "words", pattern=pattern, gaps=gaps, minTokenLength=0, toLowercase=gaps)
    for pattern in PATTERNS
    for gaps in (True, False)
]
for spec in tokenizers:
    answers["tokenizers"].append({"stage": spec, "words": [row.words for row in build(spec).transform(texts).collect()]})
answers["stopWords"] = sorted(feature.StopWordsRemover.loadDefaultStopWords("english"))

# The indexer puts the commoner result first, so in this model Pass is class 0.
indexed = Pipeline(stages=[
    feature.StringIndexer(inputCol="results", outputCol="class"),
    feature.Tokenizer(inputCol="violations", outputCol="tokens"),
    feature.StopWordsRemover(inputCols=["tokens"], outputCols=["words"], stopWords=["THE", "and"]),
    feature.HashingTF(inputCol="words", outputCol="counts", numFeatures=200),
    feature.IDF(inputCol="counts", outputCol="features"),
    classification.LogisticRegression(labelCol="class", maxIter=10, regParam=0.05, thresholds=[0.8, 0.2]),
    feature.IndexToString(inputCol="prediction", outputCol="verdict", labels=["Pass", "Fail"]),
]).fit(train)
save(indexed, "indexed")
answers["indexed"] = scores(indexed, test)

(FOLDER / "answers.json").write_text(json.dumps(answers) + "\n")

RESULTS = ["Pass", "Fail", "Pass w/ Conditions"]
rows = [(*row[:2], given["Results"], float(RESULTS.index(given["Results"])), row[4]) for row, given in zip(rows, labelled)]
train, test = (spark.createDataFrame(part, COLUMNS).cache() for part in (rows[:TRAINING_ROWS], rows[TRAINING_ROWS:]))
answers = {"fits": []}
for name, stages in MULTINOMIAL.items():
    model = Pipeline(stages=[build(spec) for spec in stages]).fit(train)
    history = model.stages[-1].summary.objectiveHistory
    answers["fits"].append({"name": name, "stages": stages, "objectiveHistory": history, **probabilities(model, test)})

counted = Pipeline(stages=[
    feature.StringIndexer(inputCol="results", outputCol="class"),
    feature.Tokenizer(inputCol="violations", outputCol="words"),
    feature.CountVectorizer(inputCol="words", outputCol="counts", vocabSize=150, minTF=0.01),
    feature.IDF(inputCol="counts", outputCol="features"),
    classification.NaiveBayes(labelCol="class"),
]).fit(train)
save(counted, "counted")
answers["counted"] = probabilities(counted, test)

# A lasso leaves few weights, so Spark saves them as a sparse matrix.
sparse = Pipeline(stages=[build(spec) for spec in [*FEW_BUCKETS, regression(regParam=0.03, elasticNetParam=1.0)]]).fit(train)
save(sparse, "sparse")
answers["sparse"] = probabilities(sparse, test)

(FOLDER / "three-classes.json").write_text(json.dumps(answers) + "\n")
