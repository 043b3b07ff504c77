"""A librdkafka client that commits transactions as a scorer does, to time the cluster's own recovery.

Usage: probe.py BROKERS TOPIC PARTITIONS. After each commit it prints when that transaction began and ended, in ms.
"""

import sys
import time

from confluent_kafka import Consumer, KafkaException, Producer, TopicPartition

brokers, topic, partitions = sys.argv[1], sys.argv[2], int(sys.argv[3])
group = Consumer({"bootstrap.servers": brokers, "group.id": topic}).consumer_group_metadata()

SETTINGS = {
    "bootstrap.servers": brokers,
    "transactional.id": topic,
    "linger.ms": 0,
    "reconnect.backoff.max.ms": 1000,
    # At the default of five minutes, it has waited that long to hear of a new leader.
    "topic.metadata.refresh.interval.ms": 1000,
}


def persist(step, *arguments) -> None:
    """Repeats a step for as long as librdkafka calls its failure retriable."""
    while True:
        try:
            return step(*arguments, 5)
        except KafkaException as failure:
            if not failure.args[0].retriable():
                raise


def transact(producer: Producer) -> None:
    began = time.time()
    producer.begin_transaction()
    try:
        for partition in range(partitions):
            producer.produce(topic, b"probe", partition=partition)
        persist(producer.send_offsets_to_transaction, [TopicPartition(topic, 0, 0)], group)
        persist(producer.commit_transaction)
        print(round(1000 * began), round(1000 * time.time()), flush=True)
    except KafkaException as failure:
        if not failure.args[0].txn_requires_abort():
            raise
        persist(producer.abort_transaction)


while True:
    producer = Producer(SETTINGS)
    try:
        persist(producer.init_transactions)
        while True:
            transact(producer)
            time.sleep(0.2)
    except KafkaException:
        producer.purge(blocking=False)
