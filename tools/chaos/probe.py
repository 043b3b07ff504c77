"""A librdkafka client that commits transactions as a scorer does, to time the cluster's own recovery.

Usage: probe.py BROKERS TOPIC PARTITIONS. After each commit it prints when that transaction began and ended, in ms.
"""

import sys
import time

from confluent_kafka import Consumer, KafkaException, Producer, TopicPartition

brokers, topic, partitions = sys.argv[1], sys.argv[2], int(sys.argv[3])
group = Consumer({"bootstrap.servers": brokers, "group.id": topic}).consumer_group_metadata()

while True:
    try:
        producer = Producer({"bootstrap.servers": brokers, "transactional.id": topic, "linger.ms": 0})
        producer.init_transactions(60)
        while True:
            began = time.time()
            producer.begin_transaction()
            for partition in range(partitions):
                producer.produce(topic, b"probe", partition=partition)
            producer.send_offsets_to_transaction([TopicPartition(topic, 0, 0)], group, 60)
            producer.commit_transaction(60)
            print(round(1000 * began), round(1000 * time.time()), flush=True)
            time.sleep(0.2)
    except KafkaException:
        time.sleep(0.1)
