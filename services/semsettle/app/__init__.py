"""Private. The use cases, and the one place where stores, processors and the ledger are wired together."""
