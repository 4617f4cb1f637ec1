# The whole system on one host: `docker compose up --build`, then http://127.0.0.1:8000.
# That starts the gateway, which calls SEMO. `make up` starts only Kafka, Redis and PostgreSQL.
name: semsettle

x-service: &service
  build:
    context: .
    dockerfile: infra/Dockerfile
  init: true
  restart: unless-stopped
  environment:
    SEMSETTLE_KAFKA: kafka:19092
    SEMSETTLE_REDIS: redis://:${CLUSTER_PASSWORD:-semsettle}@redis:6379/0
    SEMSETTLE_DATABASE: postgresql://semsettle:${CLUSTER_PASSWORD:-semsettle}@postgres:5432/postgres
  depends_on:
    kafka: {condition: service_healthy}
    redis: {condition: service_healthy}
    postgres: {condition: service_healthy}

x-worker: &worker
  <<: *service
  stop_grace_period: 30s
  healthcheck:
    test: [CMD, python, -c, "import urllib.request as r; r.urlopen('http://127.0.0.1:8080/health', timeout=4)"]
    interval: 15s
    timeout: 5s
    start_period: 60s

services:
  kafka:
    image: apache/kafka:4.0.2
    restart: unless-stopped
    ports:
      - 127.0.0.1:${CLUSTER_KAFKA_PORT:-9092}:9092
      - 127.0.0.1:${CLUSTER_KAFKA_SASL_PORT:-9094}:9094
    volumes:
      - kafka:/var/lib/kafka/data
    environment:
      KAFKA_HEAP_OPTS: -Xms128m -Xmx512m
      KAFKA_LOG_DIRS: /var/lib/kafka/data
      KAFKA_NODE_ID: "1"
      KAFKA_PROCESS_ROLES: broker,controller
      KAFKA_CONTROLLER_LISTENER_NAMES: CONTROLLER
      KAFKA_CONTROLLER_QUORUM_VOTERS: 1@localhost:9093
      KAFKA_LISTENERS: INTERNAL://:19092,HOST://:9092,SASL://:9094,CONTROLLER://localhost:9093
      KAFKA_ADVERTISED_LISTENERS: INTERNAL://kafka:19092,HOST://127.0.0.1:${CLUSTER_KAFKA_PORT:-9092},SASL://127.0.0.1:${CLUSTER_KAFKA_SASL_PORT:-9094}
      KAFKA_LISTENER_SECURITY_PROTOCOL_MAP: INTERNAL:PLAINTEXT,HOST:PLAINTEXT,SASL:SASL_PLAINTEXT,CONTROLLER:PLAINTEXT
      KAFKA_INTER_BROKER_LISTENER_NAME: INTERNAL
      KAFKA_SASL_ENABLED_MECHANISMS: PLAIN
      KAFKA_LISTENER_NAME_SASL_PLAIN_SASL_JAAS_CONFIG: >-
        org.apache.kafka.common.security.plain.PlainLoginModule required
        user_semsettle="${CLUSTER_PASSWORD:-semsettle}";
      KAFKA_AUTO_CREATE_TOPICS_ENABLE: "false"
      KAFKA_LOG_RETENTION_MS: "-1"
      KAFKA_GROUP_INITIAL_REBALANCE_DELAY_MS: "0"
      KAFKA_GROUP_MIN_SESSION_TIMEOUT_MS: "1000"
      KAFKA_OFFSETS_TOPIC_NUM_PARTITIONS: "2"
      KAFKA_OFFSETS_TOPIC_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_NUM_PARTITIONS: "2"
      KAFKA_TRANSACTION_STATE_LOG_REPLICATION_FACTOR: "1"
      KAFKA_TRANSACTION_STATE_LOG_MIN_ISR: "1"
    healthcheck:
      test: [CMD, /opt/kafka/bin/kafka-topics.sh, --bootstrap-server, "kafka:19092", --list]
      interval: 10s
      timeout: 20s
      retries: 12

  redis:
    image: redis:7.4-alpine
    restart: unless-stopped
    # A cache, which may lose any key: PostgreSQL has every record.
    command: [redis-server, --save, "", --appendonly, "no", --maxmemory, "${CLUSTER_REDIS_MEMORY:-256mb}", --maxmemory-policy, allkeys-lru, --requirepass, "${CLUSTER_PASSWORD:-semsettle}"]
    ports:
      - 127.0.0.1:${CLUSTER_REDIS_PORT:-6379}:6379
    environment:
      REDISCLI_AUTH: ${CLUSTER_PASSWORD:-semsettle}
    healthcheck:
      test: [CMD, redis-cli, ping]
      interval: 2s
      retries: 30

  postgres:
    image: postgres:16-alpine
    restart: unless-stopped
    ports:
      - 127.0.0.1:${CLUSTER_POSTGRES_PORT:-5432}:5432
    volumes:
      - postgres:/var/lib/postgresql/data
    environment:
      POSTGRES_USER: semsettle
      POSTGRES_PASSWORD: ${CLUSTER_PASSWORD:-semsettle}
      POSTGRES_DB: postgres
    healthcheck:
      # Over TCP, because the server that the image starts to set itself up answers on the socket.
      test: [CMD, pg_isready, --host, 127.0.0.1, --username, semsettle, --dbname, postgres]
      interval: 2s
      retries: 30

  gateway:
    <<: *worker
    # It follows from a fortnight before each start, or from SEMSETTLE_FEED_FROM. SEMO keeps about three months.
    command:
      - sh
      - -c
      - exec semsettle feed semo --from "$$(date -I -d '${SEMSETTLE_FEED_FROM:-14 days ago}')" --health-port 8080

  imbalance:
    <<: *worker
    command: [semsettle, worker, imbalance, --health-port, "8080"]

  trips:
    <<: *worker
    command: [semsettle, worker, trips, --health-port, "8080"]

  short_notice:
    <<: *worker
    command: [semsettle, worker, short_notice, --health-port, "8080"]

  performance:
    <<: *worker
    command: [semsettle, worker, performance, --health-port, "8080"]

  dispatch_down:
    <<: *worker
    command: [semsettle, worker, dispatch_down, --health-port, "8080"]

  access:
    <<: *worker
    command: [semsettle, worker, access, --health-port, "8080"]

  chp:
    <<: *worker
    command: [semsettle, worker, chp, --health-port, "8080"]

  balancing:
    <<: *worker
    command: [semsettle, worker, balancing, --health-port, "8080"]

  tariffs:
    <<: *worker
    command: [semsettle, worker, tariffs, --health-port, "8080"]

  capacity:
    <<: *worker
    command: [semsettle, worker, capacity, --health-port, "8080"]

  ledger:
    <<: *worker
    command: [semsettle, worker, ledger, --health-port, "8080"]

  web:
    <<: *service
    command: [semsettle, serve, --host, 0.0.0.0, --port, "8000"]
    ports:
      - 127.0.0.1:${CLUSTER_WEB_PORT:-8000}:8000

volumes:
  kafka:
  postgres:
