# Kafka, the four roles, Prometheus and Grafana on one machine, fed with the synthetic sample.
#
#   STREAMSCORE_TOKEN=choose-one docker compose -f deploy/compose.yaml up --build
name: streamscore

x-role: &role
  build: { context: .., dockerfile: deploy/Dockerfile }
  restart: on-failure
  read_only: true
  stop_grace_period: 20s
  depends_on:
    kafka: { condition: service_healthy }
  environment: &environment
    STREAMSCORE_BROKERS: kafka:9092
    STREAMSCORE_HOST: 0.0.0.0
    STREAMSCORE_PORT: "9464"
  healthcheck:
    test: [CMD, node, -e, "fetch('http://127.0.0.1:9464/readyz').then((r) => process.exit(r.ok ? 0 : 1))"]
    interval: 15s

services:
  kafka:
    image: apache/kafka:4.4.0
    environment:
      KAFKA_NODE_ID: 1
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_LISTENERS: PLAINTEXT://:9092,CONTROLLER://:9093
      KAFKA_ADVERTISED_LISTENERS: PLAINTEXT://kafka:9092
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@kafka:9093
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: 1
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: 1
      KAFKA_LOG_DIRS: /var/lib/kafka/data
    volumes: [kafka:/var/lib/kafka/data]
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:9092", --list]
      interval: 10s
      timeout: 20s
      retries: 12

  produce:
    <<: *role
    restart: "no"
    # The producer takes the shell's place, so that it is the process which gets SIGTERM.
    entrypoint: [bash, -c]
    command:
      ["exec node dist/cli/main.js produce - --rate 50 --label-delay 5s < <(node dist/cli/main.js sample)"]

  score:
    <<: *role
    command: [score]
    deploy: { replicas: 2 }

  train:
    <<: *role
    command: [train, --refit-interval, 15s]

  serve:
    <<: *role
    command: [serve]
    environment:
      <<: *environment
      # Without one, serve refuses to start.
      STREAMSCORE_TOKEN: ${STREAMSCORE_TOKEN:-}
    ports: ["127.0.0.1:8787:9464"]

  prometheus:
    image: prom/prometheus:v3.5.0
    volumes: [./prometheus:/etc/prometheus:ro]
    ports: ["127.0.0.1:9090:9090"]

  grafana:
    image: grafana/grafana:12.1.0
    environment:
      GF_AUTH_ANONYMOUS_ENABLED: "true"
      GF_ANALYTICS_REPORTING_ENABLED: "false"
      GF_DASHBOARDS_DEFAULT_HOME_DASHBOARD_PATH: /etc/grafana/dashboards/streamscore.json
    volumes:
      - ./grafana/datasources.yaml:/etc/grafana/provisioning/datasources/streamscore.yaml:ro
      - ./grafana/dashboards.yaml:/etc/grafana/provisioning/dashboards/streamscore.yaml:ro
      - ./grafana/streamscore.json:/etc/grafana/dashboards/streamscore.json:ro
    ports: ["127.0.0.1:3000:3000"]

volumes:
  kafka:
