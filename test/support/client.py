"""An independent Kafka client for the tests: librdkafka and fastavro, knowing only the .avsc files.

client.py write BROKERS TOPIC CODEC   JSON lines on standard input become single-object Avro
client.py read BROKERS TOPIC SCHEMA   prints the topic's records as JSON lines
"""

import io
import json
import sys
from pathlib import Path

import fastavro
from confluent_kafka import OFFSET_BEGINNING, Consumer, Producer, TopicPartition
from fastavro.schema import fingerprint, to_parsing_canonical_form

action, brokers, topic, choice = sys.argv[1:]
name = "inspection" if action == "write" else choice
schema = json.loads((Path(__file__).parents[2] / "schemas" / f"{name}.avsc").read_text())
header = b"\xc3\x01" + bytes.fromhex(fingerprint(to_parsing_canonical_form(schema), "CRC-64-AVRO"))

if action == "write":
    producer = Producer({"bootstrap.servers": brokers, "compression.type": choice, "linger.ms": 200})
    for record in map(json.loads, sys.stdin):
        body = io.BytesIO()
        fastavro.schemaless_writer(body, schema, record)
        producer.produce(topic, header + body.getvalue(), record["id"])
    sys.exit(producer.flush(60))

consumer = Consumer({"bootstrap.servers": brokers, "group.id": "test", "enable.partition.eof": True, "check.crcs": True})
consumer.assign([TopicPartition(topic, 0, OFFSET_BEGINNING)])
while (message := consumer.poll(60)).error() is None:
    assert message.value().startswith(header), "the fingerprint is not that of the .avsc file"
    print(json.dumps(fastavro.schemaless_reader(io.BytesIO(message.value()[len(header):]), schema), default=str))
consumer.close()
