"""Real Kafka, Redis and PostgreSQL on loopback, for development, tests, chaos and benchmarks."""
