"""Wind and solar energy lost to constraints and curtailment."""
