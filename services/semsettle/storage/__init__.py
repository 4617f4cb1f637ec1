"""Private. The log, its index and their Avro encoding: on SQLite, or on Kafka, PostgreSQL and Redis."""
