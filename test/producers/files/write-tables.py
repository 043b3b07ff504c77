"""Saves the rows of rows.json, in the current folder, as other tools do. The argument names the tool."""

import datetime
import decimal
import json
import sys

with open("rows.json", encoding="utf-8") as file:
    rows = json.load(file)
for row in rows:
    row["date"] = datetime.date.fromisoformat(row["date"])


def with_pandas():
    import pandas
    import pyarrow
    import pyarrow.parquet as parquet

    table = pyarrow.Table.from_pylist(rows)
    for codec in ["snappy", "gzip", "zstd", "brotli", "lz4", "none"]:
        parquet.write_table(table, f"{codec}.parquet", compression=codec)
    small = {"row_group_size": 400, "data_page_size": 200, "write_batch_size": 7, "write_page_checksum": True}
    parquet.write_table(table, "small-pages.parquet", use_dictionary=False, **small)
    parquet.write_table(table, "version-2.parquet", data_page_version="2.0", compression="zstd", **small)
    parquet.write_to_dataset(table, "arrow-by-result", partition_cols=["results"])

    frame = pandas.DataFrame(rows).astype({"date": "datetime64[ns]"})
    frame.astype({"results": "category"}).to_parquet("pandas.parquet")
    for orient in ["columns", "index", "split", "table", "records"]:
        frame.to_json(f"{orient}.json", orient=orient, date_format="iso")
    frame.astype({"id": str}).to_excel("pandas.xlsx", index=False)
    frame.to_csv("pandas.csv.zip", index=False)

    many = range(600)
    types = {
        "id": pyarrow.array([decimal.Decimal(10**20 + i) for i in many], pyarrow.decimal128(21, 0)),
        "fine": pyarrow.array([decimal.Decimal("-0.05")] * 600, pyarrow.decimal128(5, 2)),
        "share": pyarrow.array([0.1] * 600, pyarrow.float32()),
        "gap": [float("nan")] * 600,
        "open": [True] * 600,
        "seen": [datetime.datetime(2024, 3, 4, 10, 30)] * 600,
        "owner": [{"number": i, "codes": list(range(i % 5))} if i % 7 else None for i in many],
    }
    parquet.write_table(pyarrow.table(types), "types.parquet", use_dictionary=False, **small)


def with_spark():
    from pyspark.sql import SparkSession

    spark = SparkSession.builder.master("local[1]").config("spark.ui.enabled", "false")
    spark = spark.config("spark.driver.bindAddress", "127.0.0.1").config("spark.driver.host", "127.0.0.1").getOrCreate()
    frame = spark.createDataFrame(rows, "id long, date date, results string, violations string").repartition(3).cache()
    for codec in ["snappy", "gzip", "zstd"]:
        frame.write.parquet(f"spark-{codec}", compression=codec)
    frame.withColumn("date", frame.date.cast("timestamp")).write.partitionBy("results").parquet("spark-by-result")
    frame.write.csv("spark-csv", header=True)
    frame.write.csv("spark-csv-gzip", header=True, compression="gzip")
    frame.select("id", "date", "results", "violations").write.csv("spark-csv-bare")
    frame.write.json("spark-json")
    print(json.dumps([row.asDict() for row in spark.read.parquet("predictions.parquet").collect()]))


{"pandas": with_pandas, "spark": with_spark}[sys.argv[1]]()
