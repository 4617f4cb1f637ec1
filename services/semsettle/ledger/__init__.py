"""Private. The position, runs, the journal, statements and the billing feed, on SQLite or PostgreSQL."""
