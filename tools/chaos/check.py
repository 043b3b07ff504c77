"""Checks the topics after a fault run, with librdkafka and fastavro and none of our code.

Usage: check.py SETTINGS_JSON. Prints one JSON object: counts, the active version, and `problems`.
The embedded log has no other client, so there `dump` names a file of its records in place of `brokers`.
"""

import base64
import hashlib
import io
import json
import subprocess
import sys
import tempfile
from collections import Counter, defaultdict
from collections.abc import Iterator
from pathlib import Path

import fastavro
from confluent_kafka import OFFSET_BEGINNING, Consumer, KafkaError, TopicPartition

SETTINGS = json.loads(sys.argv[1])
SCHEMAS = Path(__file__).parents[2] / "schemas"
SINGLE_OBJECT_HEADER = 10
FEATURES = ("id", "violations", "name", "inspectionType", "facilityType", "risk")

Record = tuple[int, int, bytes | None, bytes | None]
problems: Counter[str] = Counter()


def from_kafka(topic: str) -> Iterator[Record]:
    consumer = Consumer({
        "bootstrap.servers": SETTINGS["brokers"],
        "group.id": "checker",
        "enable.auto.commit": False,
        "enable.partition.eof": True,
        "isolation.level": "read_committed",
        "check.crcs": True,
        "fetch.queue.backoff.ms": 10,
    })
    unfinished = set(consumer.list_topics(topic, timeout=60).topics[topic].partitions)
    consumer.assign([TopicPartition(topic, partition, OFFSET_BEGINNING) for partition in unfinished])
    while unfinished:
        for message in consumer.consume(5000, timeout=0.2):
            if message.error() is None:
                yield message.partition(), message.offset(), message.key(), message.value()
            elif message.error().code() == KafkaError._PARTITION_EOF:
                unfinished.discard(message.partition())
    consumer.close()


def from_dump(topic: str) -> Iterator[Record]:
    with open(SETTINGS["dump"]) as lines:
        for name, partition, offset, *fields in map(json.loads, lines):
            if name == topic:
                yield partition, offset, *(None if field is None else base64.b64decode(field) for field in fields)


def read(name: str) -> Iterator[Record]:
    return (from_dump if "dump" in SETTINGS else from_kafka)(SETTINGS["topics"][name])


def decoder(name: str):
    schema = fastavro.parse_schema(json.loads((SCHEMAS / f"{name}.avsc").read_text()))
    return lambda value: fastavro.schemaless_reader(io.BytesIO(value[SINGLE_OBJECT_HEADER:]), schema)


def check_models() -> tuple[dict[int, bytes], int]:
    """Each version's bytes, and the active version."""
    parts: dict[int, dict[int, bytes]] = defaultdict(dict)
    digests: dict[int, set[str]] = defaultdict(set)
    active = last = 0
    for _, _, key, value in read("models"):
        if key == b"catalog":
            catalog = json.loads(value)
            problems["version numbers that went back"] += catalog["lastVersion"] < last
            active, last = catalog["active"], catalog["lastVersion"]
            for info in catalog["versions"]:
                digests[info["version"]].add(info["sha256"])
        elif key.startswith(b"model/") and value is not None:
            version, part = map(int, key.split(b"/")[1:])
            problems["model parts written twice"] += part in parts[version]
            parts[version][part] = value
    models = {version: b"".join(own[part] for part in sorted(own)) for version, own in parts.items()}
    for version, model in models.items():
        problems["versions that stand for two models, or for none"] += digests[version] != {hashlib.sha256(model).hexdigest()}
    return models, active


def check_outputs(name: str, schema: str, answers: dict[tuple[int, int], list]) -> int:
    """Adds each output to `answers`, under the place of its input."""
    decode, latest, count = decoder(schema), defaultdict(lambda: -1), 0
    homes: dict[int, int] = {}
    for partition, _, key, value in read(name):
        output = decode(value)
        source = output["partition"]
        home = homes.setdefault(source, partition) if SETTINGS["foreign"] else source
        problems["outputs in the wrong partition for their input"] += partition != home
        problems["outputs out of order"] += output["offset"] < latest[source]
        latest[source] = output["offset"]
        answers[output["partition"], output["offset"]].append((key, output.get("modelVersion"), output.get("probability")))
        count += 1
    return count


def check_probabilities(folder: Path, version: int, model: bytes | None, claimed: dict[str, list[float]]) -> None:
    if model is None:
        problems["predictions that name no published model"] += len(claimed)
        return
    (folder / "model.ssm").write_bytes(model)
    command = [*SETTINGS["streamscore"], "predict", folder / "model.ssm", folder / f"{version}.jsonl", "--json"]
    lines = subprocess.run(command, check=True, capture_output=True).stdout.splitlines()
    offline = {row["id"]: row["probability"] for row in map(json.loads, lines)}
    problems["probabilities that their model does not give"] += sum(offline.get(id) != live for id, live in claimed.items())


def main(folder: Path) -> dict:
    models, active = check_models()
    answers: dict[tuple[int, int], list] = defaultdict(list)
    predictions = check_outputs("predictions", "prediction", answers)
    dead_letters = check_outputs("deadLetters", "dead-letter", answers)

    decode, numbers = decoder("inspection"), Counter()
    claimed: dict[int, dict[str, list[float]]] = defaultdict(dict)
    files: dict[int, io.TextIOBase] = {}
    for partition, offset, key, value in read("inspections"):
        numbers[int(key)] += 1
        own = answers.pop((partition, offset), [])
        problems["inputs lost"] += len(own) == 0
        problems["inputs doubled"] += len(own) > 1
        for output_key, version, probability in own[:1]:
            poison = int(key) % SETTINGS["poisonEvery"] == SETTINGS["poisonEvery"] - 1
            problems["outputs of the wrong kind or key"] += output_key != key or poison != (version is None)
            if version is not None and not poison:
                report = json.loads(value) if SETTINGS["foreign"] else decode(value)
                claimed[version][key.decode()] = probability
                if version not in files:
                    files[version] = open(folder / f"{version}.jsonl", "w")
                print(json.dumps(report if SETTINGS["foreign"] else {name: report[name] for name in FEATURES}), file=files[version])
    problems["outputs with no input"] += len(answers)
    problems["acknowledged records missing from the input"] += sum(n not in numbers for n in range(SETTINGS["acknowledged"]))
    problems["records written to the input twice"] += sum(count > 1 for count in numbers.values())

    for version, file in files.items():
        file.close()
        check_probabilities(folder, version, models.get(version), claimed[version])
    return {
        "inputs": numbers.total(),
        "predictions": predictions,
        "deadLetters": dead_letters,
        "versions": len(models),
        "active": active,
        "problems": dict(+problems),
    }


with tempfile.TemporaryDirectory(prefix="streamscore-check-") as scratch:
    print(json.dumps(main(Path(scratch))))
